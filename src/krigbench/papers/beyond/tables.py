"""The tables of intervals and of calibration, from the stored predictions."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from krigbench.errors import InputError
from krigbench.evaluation import bootstrap, calibration
from krigbench.evaluation.comparison import write_csv
from krigbench.reporting.results import StudyResults
from krigbench.studies.plan import Plan, Run

# Kryging enters at the order that is best in its paper.
ENTERED_CASES = ("", "order200")
BASELINE = "vecchia"
OURS = ("auto", BASELINE)
INTERVALS = ["value", "lower", "upper", "behind", "behind_lower", "behind_upper", "leads"]
COLUMNS = {
    "rankings": [
        "dataset",
        "among",
        "method",
        "metric",
        "rank",
        *INTERVALS,
        "block_side",
        "blocks",
        "variant",
    ],
    "changes": ["dataset", "method", "variant", "metric", "percent", "lower", "upper"],
    "calibration": ["dataset", "method", "level", "coverage", "variant"],
    "test_scorings": ["dataset", "method", "purpose"],
}
Row = dict[str, Any]


def is_entered(run: Run) -> bool:
    """A method as it is meant to be run, and not a trial of one of its settings."""
    return run.form == "main" or run.counts_as == "estimated"


def is_theirs(run: Run) -> bool:
    """A paper's own method. The config says of our forms of one that they count as nothing."""
    return run.counts_as == "estimated" and run.method not in OURS


def entrants(plan: Plan, dataset: str) -> dict[str, Run]:
    """The runs that are ranked, by title, since a method may enter in its paper's form and in ours."""
    runs = (run for run in plan.runs if run.dataset == dataset and run.case in ENTERED_CASES)
    return {run.title: run for run in runs if is_entered(run)}


def masks(plan: Plan) -> list[str]:
    """The satellite data under each cloud mask, the published one first."""
    return [name for name, dataset in plan.datasets.items() if dataset.role.startswith("satellite")]


def read(results: StudyResults, table: str) -> pd.DataFrame:
    """One of `COLUMNS`, with the title of each row's run, or else of its method, as `name`."""
    rows = pd.read_csv(results.folder / "tables" / f"{table}.csv")
    if "variant" not in rows:
        return rows.assign(name=rows["method"].map(results.plan.titles))
    return rows.assign(name=[run.title for run in results.runs_of(rows)])


def ranked(results: StudyResults, dataset: str, among: str = "all") -> pd.DataFrame:
    """A ranking among all methods, or among those of the `papers`."""
    rows = read(results, "rankings")
    return rows[(rows["dataset"] == dataset) & (rows["among"] == among)]


def changes(results: StudyResults) -> pd.DataFrame:
    """Changes from the baseline, with the `form` that makes each: a variant of the baseline, or a method."""
    rows = read(results, "changes")
    return rows.assign(form=rows["variant"].where(rows["method"] == BASELINE, rows["method"]))


def write_intervals(plan: Path, scorings: list[Path]) -> None:
    """The job of rule `beyond_intervals`."""
    write_tables(StudyResults(plan.parent), *scorings)


def write_tables(results: StudyResults, scorings: str | Path | None = None) -> None:
    """`scorings` is the log of test scorings during development, which is copied beside the rest."""
    rows: dict[str, list[Row]] = {table: [] for table in COLUMNS}
    for dataset in results.plan.datasets:
        for table, run, row in _measure(results, dataset):
            rows[table].append({"dataset": dataset, "method": run.method, "variant": run.variant} | row)
    if scorings is not None:
        log = pd.read_csv(scorings)
        if list(log.columns) != COLUMNS["test_scorings"]:
            raise InputError(f"{scorings} needs the columns {', '.join(COLUMNS['test_scorings'])}")
        rows["test_scorings"] = log.to_dict("records")
    for table, columns in COLUMNS.items():
        write_csv(results.folder / "tables" / f"{table}.csv", pd.DataFrame(rows[table], columns=columns))


def _measure(results: StudyResults, dataset: str) -> Iterator[tuple[str, Run, Row]]:
    runs = entrants(results.plan, dataset)
    if not runs:
        return
    predictions = {title: results.prediction(run) for title, run in runs.items()}
    sites, truth = results.observed(dataset, "truth")
    rankings = {"all": bootstrap.rank(sites, truth, predictions)}
    side = rankings["all"].block_side
    if theirs := {title: predictions[title] for title, run in runs.items() if is_theirs(run)}:
        rankings["papers"] = bootstrap.rank(sites, truth, theirs, block_side=side)
    for among, ranking in rankings.items():
        shared = {"among": among, "block_side": side, "blocks": ranking.blocks}
        for row in ranking.table.to_dict("records"):
            yield "rankings", runs[row["name"]], row | shared
    for row in calibration.coverage(truth, predictions).to_dict("records"):
        yield "calibration", runs[row["name"]], row

    baseline = next((predictions[title] for title, run in runs.items() if run.method == BASELINE), None)
    if baseline is None:
        return
    for run in results.plan.runs:
        is_baseline = run.method == BASELINE and run.form in {"main", "sweep"}
        if run.dataset == dataset and run.method in OURS and not is_baseline:
            pair = {"before": baseline, "after": results.prediction(run)}
            table = bootstrap.rank(sites, truth, pair, block_side=side).table.set_index(["metric", "name"])
            for metric in ("mae", "rmse", "crps", "int"):
                change = _change(table.loc[metric, "before"], table.loc[metric, "after"])
                yield "changes", run, {"metric": metric} | change


def _change(before: "pd.Series[float]", after: "pd.Series[float]") -> Row:
    """The paired difference, as a percentage of the score before. Whichever leads is behind by exactly 0."""
    scale = 100 / before["value"]
    return {
        "percent": scale * (after["behind"] - before["behind"]),
        "lower": scale * (after["behind_lower"] - before["behind_upper"]),
        "upper": scale * (after["behind_upper"] - before["behind_lower"]),
    }
