"""Whether a rerun of the studies got the published scores, but for another machine's rounding."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from krigbench.data.files import read_record
from krigbench.errors import InputError
from krigbench.evaluation.comparison import SCORE_COLUMNS
from krigbench.evaluation.scoring import COSTS
from krigbench.reporting.markup import counted
from krigbench.studies.plan import Plan

# Rounding moves the point at which a search stops, and with it the scores: Kryging's by up to 1%.
RELATIVE_TOLERANCE = 0.01
# Coverage is a share near 1, of which 1% would be a large change.
COVERAGE_TOLERANCE = 0.003
KEYS = SCORE_COLUMNS[:-1]


class Verification(NamedTuple):
    """`failure` is empty if some score was compared and none differs."""

    report: str
    failure: str


def verify(results: Path, reference: Path) -> Verification:
    """Sets each finished study in `results` against its copy in `reference`."""
    published = sorted(path.parent.name for path in reference.glob("*/provenance.json"))
    if not published:
        raise InputError(f"{reference} holds no published study; verify needs a clone of the repository")
    lines, compared, differing = [], 0, 0
    for study in published:
        if not (results / study / "scores.csv").exists():
            lines.append(f"{study}: not run")
            continue
        pairs, notes = _pairs(results / study, reference / study)
        outside = pairs[~_agree(pairs)]
        compared, differing = compared + len(pairs), differing + len(outside)
        lines.append(f"{study}: {len(pairs) - len(outside)} of {counted(len(pairs), 'score')} agree")
        lines += [
            f"  {dataset}/{method}/{variant} {metric}: {yours:.6g}, but the reference has {theirs:.6g}"
            for dataset, method, variant, metric, yours, theirs in outside.itertuples(index=False)
        ]
        lines += [f"  {note}" for note in notes]
    lines.append(f"Scores agree within {RELATIVE_TOLERANCE:.0%}, and coverages within {COVERAGE_TOLERANCE}.")
    failure = f"{counted(differing, 'score')} outside the tolerance" if differing else ""
    if not compared:
        failure = "no score can be compared; first run a study as it was published, such as shin"
    return Verification("\n".join(lines), failure)


def _pairs(rerun: Path, published: Path) -> tuple[pd.DataFrame, list[str]]:
    """The scores that both have from the same data, and what that leaves out."""
    plan, provenance = Plan(**read_record(rerun / "study.json")), read_record(published / "provenance.json")
    yours, theirs = _scores(rerun), _scores(published)
    other = _other_data(plan, provenance["label"], provenance["replicates"])
    notes = [f"not compared, since the data or replicates differ: {', '.join(other)}"] if other else []
    both = yours.merge(theirs, how="outer", on=KEYS, suffixes=("_yours", "_theirs"), indicator="side")
    both = both[~both["dataset"].isin(other)]
    for side, words in (("left_only", "not in the reference"), ("right_only", "not in your run")):
        if alone := int((both["side"] == side).sum()):
            notes.append(f"{counted(alone, 'score')} {words}")
    return both[both["side"] == "both"].drop(columns="side"), notes


def _other_data(plan: Plan, label: str, replicates: int | None) -> list[str]:
    """The label names any stand-in, and any shortfall of replicates."""
    if plan.replicates != replicates:
        simulated = plan.design is None
        return [name for name, data in plan.datasets.items() if simulated and data.instances != [name]]
    return list(plan.datasets) if plan.label != label else []


def _scores(folder: Path) -> pd.DataFrame:
    """Without costs, which are the machine's, and without standard errors and ranges."""
    try:
        scores = pd.read_csv(folder / "scores.csv", converters=dict.fromkeys(KEYS, str))[SCORE_COLUMNS]
        scores = scores.astype({"value": float})
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"cannot read the scores in {folder}: {error}") from None
    return scores[~scores["metric"].isin(COSTS) & ~scores["metric"].str.endswith(("_se", "_min", "_max"))]


def _agree(pairs: pd.DataFrame) -> "pd.Series[bool]":
    yours, theirs = pairs["value_yours"], pairs["value_theirs"]
    allowed = np.where(pairs["metric"] == "cvg", COVERAGE_TOLERANCE, RELATIVE_TOLERANCE * theirs.abs())
    return ((yours - theirs).abs() <= allowed) | (yours.isna() & theirs.isna())
