"""Whether a score of ours agrees with the published one."""

from typing import Literal

from krigbench.evaluation.scores import LEVEL

Verdict = Literal["reproduced", "better", "worse", "not comparable"]

ERRORS = {"mae", "rmse", "crps", "rste"}
# Their published runs were random, or are not fully recorded.
LOOSELY_KNOWN = {"lagp", "metakriging", "predictive_process", "frk"}
COVERAGE_TOLERANCE = 0.03


def tolerance(metric: str, method: str, published: float) -> float | None:
    """How far ours may lie from `published`; `None` for a measure that has no better or worse."""
    if metric in ERRORS:
        return (0.10 if method in LOOSELY_KNOWN else 0.05) * published
    if metric in {"int", "pmcc"}:
        return 0.10 * abs(published)
    return COVERAGE_TOLERANCE if metric == "cvg" else None


def verdict(metric: str, method: str, ours: float, published: float) -> Verdict:
    allowed = tolerance(metric, method, published)
    if allowed is None:
        return "not comparable"
    if abs(ours - published) <= allowed * (1 + 1e-9):
        return "reproduced"
    if metric == "cvg":
        ours, published = abs(ours - LEVEL), abs(published - LEVEL)
    return "better" if ours < published else "worse"
