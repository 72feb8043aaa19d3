"""The study's findings as plain sentences. Each is empty where the runs that it needs are missing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from krigbench.papers.suite import standings
from krigbench.papers.suite.standings import Standings, geometric_mean
from krigbench.papers.suite.tables import AUTO, BASELINE, TRAINING_MEAN
from krigbench.reporting.markup import counted, duration, listed, number_text, some_of
from krigbench.reporting.results import StudyResults


class Target(NamedTuple):
    """`met` is `None` where this run cannot tell."""

    aim: str
    found: str = "This run leaves out what this needs."
    met: bool | None = None


def headlines(results: StudyResults) -> list[str]:
    """The answer to the study's question, here and on the site's front page."""
    found = Standings(results)
    return [
        sentence for sentence in (safest(found), against_baseline(found), against_mean(found)) if sentence
    ]


def safest(found: Standings) -> str:
    """The method whose worst task is least bad, of those that take every task."""
    worst = found.behind_best[found.methods].dropna(axis=1).max().sort_values(kind="stable")
    if len(worst) < 2:
        return ""
    # Those that tie to the digits shown share the title.
    leads = worst.round(2) == worst.round(2).min()
    names, others = listed([found.titles[method] for method in worst.index[leads]]), worst[~leads]
    ends = others.iloc[[0, -1]].drop_duplicates() if len(others) else others
    rest = " to ".join(f"{ratio:.2f} ({found.titles[method]})" for method, ratio in ends.items())
    every = some_of(len(found.tasks), len(found.tasks), "task")
    return (
        f"Of the {len(worst)} methods that take {every}, {names} "
        f"{'is' if leads.sum() == 1 else 'are'} the safest, with a CRPS of at most {worst.min():.2f} times "
        f"the best on any task{f', against {rest} for the rest' * bool(rest)}."
    )


def against_baseline(found: Standings) -> str:
    if found.auto.empty:
        return ""
    ratios, rows = found.by_family[AUTO], found.auto
    return (
        f"Over {counted(len(ratios), _real(found))}, the CRPS of auto is {_change(geometric_mean(ratios))} "
        f"that of {BASELINE} in the geometric mean, for {number_text(_cpu_ratios(found).median(), 2)} times "
        "the CPU time on the median task; by paired 95% intervals it is better on "
        f"{some_of((rows['ratio_upper'] < 1).sum(), len(rows), 'task')} and worse on "
        f"{(rows['ratio_lower'] > 1).sum() or 'none'}."
    )


def against_mean(found: Standings) -> str:
    if not found.methods:
        return ""
    lost, side = found.loses_to_mean.any(axis=1), found.tasks["split"] == "side"
    kinds = {"extrapolation task": lost[side], "other task" if side.any() else "task": lost[~side]}
    counts = [some_of(part.sum(), len(part), kind) for kind, part in kinds.items() if part.any()]
    never = [found.titles[method] for method in found.methods if not found.loses_to_mean[method].any()]
    if not lost.any():
        return "Every method beats the mean of the training values on every task that it takes."
    spared = (
        f"only {listed(never)} never {'does' if len(never) == 1 else 'do'}"
        if never
        else "each does once or more"
    )
    return f"Some method loses to the plain mean of the training values on {listed(counts)}, and {spared}."


def targets(found: Standings) -> list[Target]:
    return [check(found) for check in (_every_task, _mean_gain, _coverage, _negative_limits, _true_rmse)]


def _every_task(found: Standings) -> Target:
    allowed = f"{standings.ALLOWED_RATIO - 1:.0%}"
    aim = f"On every task, CRPS is at most {allowed} above that of {BASELINE}, or inside the paired interval."
    if (rows := found.auto).empty:
        return Target(aim)
    worst, missed = rows.loc[rows["ratio"].idxmax()], rows[~rows["keeps_up"]]
    excused = (rows["keeps_up"] & (rows["ratio"] > standings.ALLOWED_RATIO)).sum()
    text = f"It holds on {some_of(len(rows) - len(missed), len(rows), 'task')}"
    text += f", on {excused} of them only by the interval." if excused else "."
    text += _failures(missed, "ratio", ".2f")
    return Target(
        aim, f"{text} The highest ratio is {worst['ratio']:.2f}, on {worst['title']}.", missed.empty
    )


def _mean_gain(found: Standings) -> Target:
    aim = f"Over the real datasets, its geometric mean is at least {1 - standings.MEAN_RATIO:.0%} below."
    if found.auto.empty:
        return Target(aim)
    ratios = found.by_family[AUTO]
    mean, best = geometric_mean(ratios), ratios.idxmin()
    text = f"It is {_change(mean)} that of {BASELINE}."
    if len(ratios) > 1:
        share = np.log(ratios[best]) / np.log(ratios).sum() if mean < 1 else 0
        owed = f", which gives {f'{share:.0%}' if share < 1 else 'all'} of the gain" if share else ""
        text += (
            f" The most favourable dataset is {best} (ratio {ratios[best]:.2f}){owed}. "
            f"Without it, the mean is {_change(geometric_mean(ratios.drop(best)))}."
        )
    return Target(aim, text, mean <= standings.MEAN_RATIO)


def _coverage(found: Standings) -> Target:
    (low, high), enough = standings.COVERAGE, standings.ENOUGH_VALUES
    aim = f"Coverage is {low} to {high} on every task with {enough} test values or more."
    if (rows := found.of(AUTO).query("test_values >= @enough")).empty:
        return Target(aim)
    missed = rows[~rows["cvg"].between(low, high)]
    text = (
        f"It holds on {some_of(len(rows) - len(missed), len(rows), 'such task')}, with coverage from "
        f"{rows['cvg'].min():.3f} to {rows['cvg'].max():.3f}."
    )
    return Target(aim, text + _failures(missed, "cvg", ".3f"), missed.empty)


def _negative_limits(found: Standings) -> Target:
    aim = f"On non-negative data, under {standings.NEGATIVE_SHARE:.0%} of lower limits are negative."
    if (rows := found.of(AUTO).query("non_negative")).empty:
        return Target(aim)
    missed = rows[rows["negative_lower"] >= standings.NEGATIVE_SHARE]
    text = f"The highest share on {counted(len(rows), 'such task')} is {rows['negative_lower'].max():.1%}"
    theirs = found.of(BASELINE).query("non_negative")["negative_lower"]
    text += f", against {theirs.max():.1%} for {BASELINE}." if len(theirs) else "."
    return Target(aim, text + _failures(missed, "negative_lower", ".1%"), missed.empty)


def _true_rmse(found: Standings) -> Target:
    allowed = standings.ALLOWED_RMSE_RATIO
    aim = f"On the KAUST fields, RMSE is within {allowed - 1:.1%} of kriging with the true parameters."
    if (ratios := found.over_true_rmse(AUTO)).empty:
        return Target(aim)
    missed = found.tasks.assign(excess=ratios - 1).loc[ratios.index[ratios > allowed]]
    text = f"At worst it is {_change(ratios.max(), 2)} that."
    return Target(aim, text + _failures(missed, "excess", "+.2%"), missed.empty)


def cost_of_auto(found: Standings) -> str:
    if found.auto.empty:
        return ""
    rows = found.auto
    quickest, slowest = (rows.loc[task] for task in rows["cpu_seconds"].agg(["idxmin", "idxmax"]))
    return (
        f"One fit and prediction by auto takes from {duration(quickest['cpu_seconds'] / 60)} of CPU time "
        f"({quickest['rows']:,} rows) to {duration(slowest['cpu_seconds'] / 60)} ({slowest['rows']:,} rows). "
        f"That is at most {number_text(_cpu_ratios(found).max(), 2)} times the CPU time of {BASELINE}. "
        f"The longest wall time is {duration(rows['seconds'].max() / 60)}"
        + (", but some of its fits waited for a core." if rows["waited"].eq(True).any() else ".")
    )


def unbeaten_mean(found: Standings) -> str:
    """The tasks on which a map is worth nothing."""
    if not found.methods:
        return ""
    unbeaten = found.tasks.loc[found.behind_best[TRAINING_MEAN] == 1, "title"].tolist()
    if not unbeaten:
        return "On every task, some method beats the training mean."
    return f"No method beats the training mean on {counted(len(unbeaten), 'task')}: {'; '.join(unbeaten)}."


def _cpu_ratios(found: Standings) -> "pd.Series[float]":
    return found.auto["cpu_seconds"] / found.of(BASELINE)["cpu_seconds"]


def _failures(rows: pd.DataFrame, column: str, form: str) -> str:
    each = [f"{title} ({value:{form}})" for title, value in zip(rows["title"], rows[column], strict=True)]
    return f" It fails on {'; '.join(each)}." if each else ""


def _change(ratio: float, decimals: int = 1) -> str:
    return f"{abs(ratio - 1):.{decimals}%} {'above' if ratio > 1 else 'below'}"


def _real(found: Standings) -> str:
    return "demo dataset" if found.results.plan.data == "demo" else "real dataset"
