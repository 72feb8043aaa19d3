"""Gathers a study's scores and sets them beside the published ones. Nothing else reads those."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from krigbench.arrays import Floats
from krigbench.atomic import write_text
from krigbench.data.files import read_record
from krigbench.errors import InputError
from krigbench.evaluation.scoring import COSTS, PARAMETER_ERRORS
from krigbench.evaluation.verdicts import Verdict, verdict
from krigbench.studies.plan import Plan, Run

SCORE_COLUMNS = ["dataset", "method", "variant", "metric", "value"]
COMPARISON_COLUMNS = ["table", *SCORE_COLUMNS[:-1], "ours", "published", "verdict", "note"]
UNEXPLAINED = "Outside the tolerance, and the study's config gives no cause."
RECONSTRUCTION = "A reconstruction, which counts toward no total."
Published = Mapping[tuple[str, str, str, str, str], float]


def read_published(path: str | Path | None = None) -> Published:
    """Values by table, dataset, method, case and metric. Only a study with sweeps has a column of cases."""
    if path is None:
        return {}
    keys = ["table", "dataset", "method", "case", "metric"]
    try:
        rows = pd.read_csv(path, dtype={"value": float, "case": str})
        return rows.assign(case=rows.get("case", "")).fillna({"case": ""}).set_index(keys)["value"].to_dict()
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"cannot read the published numbers in {path}: {error}") from None


def gather_scores(runs: Iterable[Run], root: Path) -> pd.DataFrame:
    """Each run's scores over its replicates or folds, with their standard errors as `<metric>_se`.

    Over draws a score is the median, with its range as `<metric>_min` and `<metric>_max`.
    """
    rows = []
    for run in runs:
        found = pd.DataFrame([read_record(root / path) for path in run.score_files()], dtype=float)
        for metric, column in found.items():
            values = column.to_numpy()
            if run.draws > 1:
                parts = {"": np.median(values), "_min": values.min(), "_max": values.max()}
            else:
                value, error = _summarise(str(metric), values)
                parts = {"": value, "_se": error} if len(values) > 1 else {"": value}
            rows += [(run.dataset, run.method, run.variant, f"{metric}{end}", parts[end]) for end in parts]
    return pd.DataFrame(rows, columns=SCORE_COLUMNS).astype({"value": float})


def compare(plan: Plan, scores: pd.DataFrame, published: Published) -> pd.DataFrame:
    """The demo's scores get no published one beside them, since they are of other data."""
    rows, values = [], values_of(scores)
    published = {} if plan.data == "demo" else published
    for name, table in plan.tables.items():
        wanted = scores[scores["dataset"].isin(table.datasets) & scores["metric"].isin(table.metrics)]
        for dataset, method, variant, metric, ours in wanted.itertuples(index=False):
            run = plan.run(dataset, method, variant)
            if run.study == (table.from_study or plan.name):
                theirs = published.get((name, plan.datasets[dataset].role, method, run.case, metric), np.nan)
                found, note = _judge(plan, run, metric, ours, theirs)
                if found != "not comparable" and (span := span_of(values, dataset, method, variant, metric)):
                    where = "within" if lies_within(theirs, span) else "outside"
                    note = (
                        f"The published value lies {where} the range of our {run.draws} draws. {note}".strip()
                    )
                rows.append((name, dataset, method, variant, metric, ours, theirs, found, note))
    return pd.DataFrame(rows, columns=COMPARISON_COLUMNS)


def values_of(scores: pd.DataFrame) -> dict[tuple[str, ...], float]:
    return scores.set_index(SCORE_COLUMNS[:-1])["value"].to_dict()


def span_of(values: Mapping[Any, float], *cell: str) -> tuple[float, float] | None:
    """The range over the draws. `cell`, like the keys, is a dataset, method, variant and metric."""
    ends = [values.get((*cell[:3], f"{cell[3]}_{end}"), np.nan) for end in ("min", "max")]
    return None if np.isnan(ends).any() else (ends[0], ends[1])


def lies_within(published: float, span: tuple[float, float]) -> bool:
    """To the digits that were published, taken as at least two decimals."""
    decimals = max(2, len(f"{published:.10g}".partition(".")[2]))
    return bool(round(span[0], decimals) <= published <= round(span[1], decimals))


def compare_claims(plan: Plan, measured: Mapping[str, float], published: Published) -> pd.DataFrame:
    """A claim that holds is `reproduced`, and one that does not is `worse`. Its name is its metric."""
    rows = []
    for name, claim in plan.claims.items():
        ours, theirs = measured[name], published["claims", claim.dataset, plan.name, "", name]
        found, note = "not comparable", claim.note
        if plan.data == "demo":
            theirs, note = np.nan, f"{plan.label}."
        elif claim.margins is not None:
            low, high = claim.margins
            holds = (low is None or ours - theirs >= low - 1e-9) and (
                high is None or ours - theirs <= high + 1e-9
            )
            found, note = ("reproduced", "") if holds else ("worse", claim.note or UNEXPLAINED)
        rows.append(
            (
                "claims",
                claim.dataset,
                plan.name,
                "main",
                name,
                ours,
                theirs,
                found,
                f"{claim.says} {note}".strip(),
            )
        )
    return pd.DataFrame(rows, columns=COMPARISON_COLUMNS)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    write_text(path, table.map(inert).to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def _summarise(metric: str, values: Floats) -> tuple[float, float]:
    """The median of times, the root mean square of a parameter's errors, and the mean of the rest."""
    squared = metric in PARAMETER_ERRORS
    terms = values**2 if squared else values
    error = terms.std(ddof=1) / np.sqrt(len(terms)) if len(terms) > 1 else np.nan
    if squared:
        root = np.sqrt(terms.mean())
        return root, error / (2 * root) if root else 0.0
    if metric in COSTS:
        return float(np.median(values)), np.sqrt(np.pi / 2) * error
    return values.mean(), error


def _judge(plan: Plan, run: Run, metric: str, ours: float, published: float) -> tuple[Verdict, str]:
    if caveat := plan.datasets[run.dataset].caveat:
        return "not comparable", f"{caveat}."
    if np.isnan(ours):
        return "not comparable", "The method does not give what this score needs."
    if np.isnan(published):
        return "not comparable", "The paper has no such figure." if plan.paper else "Nothing is published."
    if metric in COSTS:
        return "not comparable", "Other hardware and software."
    found = verdict(metric, run.method, ours, published)
    if found == "not comparable":
        return found, "No tolerance is fixed for this measure."
    note = run.about if found == "reproduced" else run.note or UNEXPLAINED
    return found, f"{RECONSTRUCTION} {note}".strip() if run.counts_as == "reconstruction" else note
