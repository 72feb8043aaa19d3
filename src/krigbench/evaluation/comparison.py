"""Gathers a study's scores and sets them beside the published ones. Nothing else reads those."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from krigbench.data.atomic import write_text
from krigbench.data.files import read_record
from krigbench.errors import InputError
from krigbench.evaluation.scoring import COSTS
from krigbench.evaluation.verdicts import Verdict, verdict
from krigbench.studies.plan import Plan, Run

SCORE_COLUMNS = ["dataset", "method", "variant", "metric", "value"]
COMPARISON_COLUMNS = ["table", *SCORE_COLUMNS[:-1], "ours", "published", "verdict", "note"]
UNEXPLAINED = "Outside the tolerance, and the study's config gives no cause."
Published = Mapping[tuple[str, str, str, str], float]


def read_published(path: Path) -> Published:
    """Values by table, dataset, method and metric."""
    keys = ["table", "dataset", "method", "metric"]
    try:
        rows = pd.read_csv(path, usecols=[*keys, "value"], dtype={"value": float})
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the published numbers in {path}: {error}") from None
    return rows.set_index(keys)["value"].to_dict()


def gather_scores(plan: Plan, folder: Path) -> pd.DataFrame:
    """The scores of every run that has finished."""
    rows = [
        (run.dataset, run.method, run.variant, metric, value)
        for run in plan.runs
        if (path := folder / "scores" / f"{run.key}.json").exists()
        for metric, value in read_record(path).items()
    ]
    return pd.DataFrame(rows, columns=SCORE_COLUMNS).astype({"value": float})


def compare(plan: Plan, scores: pd.DataFrame, published: Published) -> pd.DataFrame:
    rows = []
    for name, table in plan.tables.items():
        wanted = scores[scores["dataset"].isin(table.datasets) & scores["metric"].isin(table.metrics)]
        for dataset, method, variant, metric, ours in wanted.itertuples(index=False):
            theirs = published.get((name, plan.datasets[dataset].role, method, metric), np.nan)
            judged = _judge(plan, plan.run(dataset, method, variant), metric, ours, theirs)
            rows.append((name, dataset, method, variant, metric, ours, theirs, *judged))
    return pd.DataFrame(rows, columns=COMPARISON_COLUMNS)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    write_text(path, table.map(inert).to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def _judge(plan: Plan, run: Run, metric: str, ours: float, published: float) -> tuple[Verdict, str]:
    if caveat := plan.datasets[run.dataset].caveat:
        return "not comparable", f"{caveat}."
    if np.isnan(ours):
        return "not comparable", "The method gives no variance."
    if np.isnan(published):
        return "not comparable", "The paper has no such figure."
    if metric in COSTS:
        return "not comparable", "Other hardware and software."
    found = verdict(metric, run.method, ours, published)
    if found == "not comparable":
        return found, "A description of the map, with no better or worse."
    return found, run.about if found == "reproduced" else run.note or UNEXPLAINED
