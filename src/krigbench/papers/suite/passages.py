"""The tables of the study's notebook, as Markdown."""

from collections.abc import Sequence

import pandas as pd
from IPython.display import Markdown

from krigbench.papers.suite import findings
from krigbench.papers.suite.standings import COVERAGE, ENOUGH_VALUES, Standings, geometric_mean
from krigbench.papers.suite.tables import AUTO, BASELINE, MATERN, PARAMETERS, TRAINING_MEAN, TRUE_COVARIANCE
from krigbench.reporting.markup import markdown_table, markdown_text, number_text

NOT_RUN = "This run leaves out what this part needs."
SPLITS = {"published": "published", "folds": "blocked folds", "side": "one side", "field": "random"}


def paragraph(*sentences: str) -> Markdown:
    return Markdown(markdown_text(" ".join(sentences)) or NOT_RUN)


def tasks(found: Standings) -> Markdown:
    best = found.wide("crps").min(axis=1)
    rows = [
        [
            *(task.title, SPLITS[task.split], f"{task.rows:,}", f"{task.test_values:,}"),
            *(number_text(best[task.Index]), found.results.plan.datasets[task.Index].units),
        ]
        for task in found.tasks.itertuples()
    ]
    return _table(["Task", "Test set", "Training rows", "Test values", "Least CRPS", "Units"], rows, 2)


def methods(found: Standings) -> Markdown:
    """From the safest method down."""
    covered = found.wide("cvg")[found.tasks["test_values"] >= ENOUGH_VALUES]
    seconds, rows = found.wide("cpu_seconds"), []
    for method in found.behind_best.max().dropna().sort_values(kind="stable").index:
        behind, coverage = found.behind_best[method].dropna(), covered[method].dropna()
        ratios, is_method = found.by_family[method].dropna(), method != TRAINING_MEAN
        rows.append(
            [
                *(found.titles[method], found.tasks.at[behind.idxmax(), "title"], f"{behind.max():.2f}"),
                f"{(behind == 1).sum()} of {len(behind)}",
                f"{geometric_mean(ratios):.2f}" if len(ratios) else "",
                str(found.loses_to_mean[method].sum()) if is_method else "",
                f"{coverage.between(*COVERAGE).sum()} of {len(coverage)}" if len(coverage) else "",
                number_text(seconds[method].sum(), 2) if is_method else "",
            ]
        )
    header = ["Method", "Its worst task", "CRPS over the best there", "Best on", f"CRPS over {BASELINE}'s"]
    return _table([*header, "Loses to the mean on", "Covers well on", "CPU seconds"], rows, 2)


def targets(found: Standings) -> Markdown:
    verdicts = {True: "met", False: "missed", None: "not judged"}
    is_demo = found.results.plan.data == "demo"
    rows = [
        [each.aim, verdicts[None if is_demo else each.met], each.found] for each in findings.targets(found)
    ]
    return _table(["Target", "Verdict", "Found"], rows, 3)


def auto_by_task(found: Standings) -> Markdown:
    baseline = found.of(BASELINE)
    rows = [
        [
            *(row.title, number_text(row.crps), number_text(baseline.at[row.Index, "crps"])),
            f"{row.ratio:.3f} ({row.ratio_lower:.3f} to {row.ratio_upper:.3f})",
            *(f"{row.rmse / baseline.at[row.Index, 'rmse']:.3f}", f"{row.cvg:.3f}"),
            f"{row.negative_lower:.1%}" if row.non_negative else "",
            number_text(row.cpu_seconds, 2),
        ]
        for row in found.auto.itertuples()
    ]
    header = ["Task", "CRPS", f"That of {BASELINE}", "Ratio (95% interval)", "Ratio of RMSE", "Coverage"]
    return _table([*header, "Negative lower limits", "CPU seconds"], rows, 1)


def auto_by_dataset(found: Standings) -> Markdown:
    ratios = {} if found.auto.empty else found.by_family[AUTO]
    rows = [[str(family), f"{ratio:.3f}"] for family, ratio in ratios.items()]
    return _table(["Dataset", "Geometric mean of the ratio over its tasks"], rows, 1)


def parameters(found: Standings) -> Markdown:
    rows = []
    for row in found.read("parameters").to_dict("records"):
        source = {"truth": "truth", BASELINE: f"{BASELINE}, {MATERN}"}.get(row["source"])
        rows.append(
            [
                found.tasks.at[row["task"], "title"] if row["source"] == "truth" else "",
                source or f"auto: {row['weight']:.0%} {row['model']}",
                *(_estimate(row[name], row[f"{name}_se"]) for name in PARAMETERS),
            ]
        )
    return _table(["Field", "From", *map(str.capitalize, PARAMETERS)], rows, 2)


def against_truth(found: Standings) -> Markdown:
    runs = {"auto": (AUTO, "main"), f"{BASELINE}, {MATERN}": (BASELINE, MATERN), BASELINE: (BASELINE, "main")}
    ratios = {name: ratio for name, run in runs.items() if len(ratio := found.over_true_rmse(*run))}
    rows = [
        [row.title, f"{row.rmse:#.4g}", *(f"{ratio[row.Index] - 1:+.2%}" for ratio in ratios.values())]
        for row in found.of(BASELINE, TRUE_COVARIANCE).itertuples()
    ]
    return _table(["Field", "RMSE with the true parameters", *ratios], rows, 1)


def _estimate(value: float, error: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if pd.isna(error) else f"{round(value, 8):.4g} ± {error:.2g}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> Markdown:
    return Markdown(markdown_table(header, rows, text_columns) if rows else NOT_RUN)
