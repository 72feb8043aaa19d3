"""The guide to choosing a method. Its lists come from the methods' classes, and its numbers from the runs."""

import pandas as pd

from krigbench.evaluation.scores import LEVEL
from krigbench.registry import method_class, method_names
from krigbench.reporting.charts import on_frontier
from krigbench.reporting.markup import duration, listed, markdown_text, number_text
from krigbench.reporting.reference import abilities, describe
from krigbench.reporting.results import StudyResults
from krigbench.reporting.site.methods import method_link
from krigbench.reporting.site.satellite import satellite_scores

COVERAGE_MARGIN = 0.03
SITUATIONS = {
    "No time to study the options": (["auto"], "It chooses a model on hold-outs from your own data."),
    "A few thousand points at most": (["exact"], "No approximation is needed."),
    "Many points, or parameters to interpret": (
        ["vecchia", "nngp"],
        "Each point depends on a few neighbours, so the cost is in proportion to the data.",
    ),
    "Intervals that allow for doubt about the parameters": (
        ["nngp_response", "spde"],
        'The first samples the posterior; the second integrates over it with `integration="ccd"`.',
    ),
    "A grid whose covariance is of no known family": (
        ["periodic_embedding"],
        "It estimates the spectrum itself, with its smoothness and direction.",
    ),
    "A smooth field under much noise": (
        ["frk", "rbk", "predictive_process"],
        "A few hundred basis functions are enough then. On rough fields they blur the detail.",
    ),
    "A baseline to beat": (["edw", "spline"], "They need no model, and give no uncertainty."),
}
OPENING = """\
# Choosing a method

No ranking holds for all data, so the surest way is to try the methods on yours. The first command ranks them
on hold-outs from your file, and the second predicts with one of them:

```sh
krigbench compare obs.csv -o report/
krigbench predict obs.csv --at sites.csv --method vecchia -o out.csv
```

The rest of this page helps to draw up a short list."""
SUPPORT_KEY = """\
*Data* is `grid` where the points must lie on a regular grid. A method that *projects* takes longitudes and
latitudes over a region, but not over the globe. Under *Spread*, `sd` is the standard deviation for a new
observation and `latent_sd` that for the noise-free field."""
SCORES = r"""
## Reading the scores

With $`y_i`$ a held-out value, and $`\mu_i`$ and $`\sigma_i`$ its predicted mean and standard deviation:

| Score | What it is | Judges |
|:--|:--|:--|
| MAE | The mean of $`\lvert y_i - \mu_i \rvert`$ | The prediction |
| RMSE, RSTE | The root of the mean of $`(y_i - \mu_i)^2`$ | The prediction, stressing large errors |
| CRPS | The continuous ranked probability score, below | The prediction and its uncertainty together |
| INT | The width of the 95% interval, plus a penalty in proportion to any miss | The interval |
| CVG | The share of values inside the 95% interval | Whether the uncertainty is honest |

Coverage should be near 0.95. The others are in the data's units, and lower is better. CRPS is the mean of

```math
\int_{-\infty}^{\infty} \left[\Phi\left(\frac{t - \mu_i}{\sigma_i}\right) - 1_{t \ge y_i}\right]^2 dt ,
```

where $`\Phi`$ is the normal distribution function. It tends to the absolute error as $`\sigma_i`$ shrinks.
"""


def guide_page(studies: list[StudyResults], label: str) -> str:
    parts = [
        OPENING,
        "## By situation",
        _situations(),
        "## What each method supports",
        SUPPORT_KEY,
        _support(),
    ]
    if len(scores := satellite_scores(studies)):
        parts += ["## What they achieve", *_measured(scores, label)]
    return "\n\n".join([*parts, SCORES])


def _links(names: list[str]) -> str:
    return listed([method_link(name) for name in names])


def _situations() -> str:
    rows = ["| You have or want | Try | Why |", "|:--|:--|:--|"]
    globe = [name for name in method_names() if method_class(name).supports_sphere]
    situations = SITUATIONS | {
        "Data over the whole globe": (globe, 'They take `geometry="sphere"` as it is.')
    }
    for situation, (names, reason) in situations.items():
        if known := [name for name in names if name in method_names()]:
            rows.append(f"| {situation} | {', '.join(map(method_link, known))} | {reason} |")
    return "\n".join(rows)


def _support() -> str:
    table = {name: abilities(name) | {"Idea": describe(name).replace("|", r"\|")} for name in method_names()}
    columns = list(next(iter(table.values())))
    rows = [f"| {method_link(name)} | {' | '.join(row.values())} |" for name, row in table.items()]
    return "\n".join([f"| Method | {' | '.join(columns)} |", "|:--" * (len(columns) + 1) + "|", *rows])


def _measured(scores: pd.DataFrame, label: str) -> list[str]:
    best = scores.iloc[0]
    efficient = scores[on_frontier(scores["seconds"].to_numpy(), scores["crps"].to_numpy())]
    steps = [f"{method_link(row.method)} ({duration(row.minutes)})" for row in efficient[::-1].itertuples()]
    notes = [
        f"{method_link(best['method'])} has the least CRPS, and takes {duration(best['minutes'])}.",
    ]
    # A method that waited for a core may be faster than any of these.
    if not scores["waited"].any():
        notes.append(f"No other method is both faster and better in CRPS than {listed(steps)}.")
    for sign, fault in ((-1, "narrow"), (1, "wide")):
        if len(off := scores[sign * (scores["cvg"] - LEVEL) > COVERAGE_MARGIN]):
            notes.append(
                f"The intervals of {_links(list(off['method']))} are too {fault}: "
                f"their coverage is more than {COVERAGE_MARGIN} from {LEVEL}."
            )
    units = markdown_text(best["units"])
    rows = [f"| Method | RMSE ({units}) | CRPS ({units}) | Coverage | Seconds | Cores | Peak MB |"]
    rows.append("|:--|" + "--:|" * 6)
    rows += [
        f"| {method_link(row.method)} {markdown_text(row.form)} | {row.rmse:.3f} | {row.crps:.3f} "
        f"| {row.cvg:.3f} | {number_text(row.seconds, 2)} | {row.cores:.0f} | {row.peak_mb:,.0f} |"
        for row in scores.itertuples()
    ]
    source = (
        f"> **{markdown_text(label)}.**"
        if label
        else "These scores are for the satellite temperatures of the Heaton competition, with the papers' "
        "settings. They come from one image with one pattern of clouds, so small differences mean little."
    )
    return [source, "".join(f"- {note}\n" for note in notes), "\n".join(rows)]
