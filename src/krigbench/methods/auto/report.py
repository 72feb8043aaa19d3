"""What `auto` chose, and why."""

from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.methods.auto.candidates import Candidate
from krigbench.methods.auto.stacking import Stack
from krigbench.methods.auto.trials import Trials
from krigbench.numerics.crps import mean_crps
from krigbench.numerics.vecchia.summary import describe


def summarize(
    candidates: list[Candidate], trials: Trials, stack: Stack, left_out: list[str]
) -> dict[str, Any]:
    """A candidate's `weight` is its mean over the classes of distance."""
    for_means, for_variances = stack.at(trials.depth)
    stacked = _scores((for_means * trials.errors).sum(axis=0), (for_variances * trials.variances).sum(axis=0))
    rows = [
        {"name": each.name, **_scores(errors, variances), "weight": float(weights.mean())}
        | {"weights_by_distance": weights.tolist(), **describe(each.fit.covariance)}
        for each, errors, variances, weights in zip(
            candidates, trials.errors, trials.variances, stack.weights, strict=True
        )
    ]
    chosen = sorted((row for row in rows if row["weight"]), key=lambda row: -row["weight"])
    shares = [f"{row['weight']:.0%} {row['name']}" for row in chosen]
    parts = [f"Chose {', '.join(shares)}."]
    if len(rows) > 1 and len(trials.rows):
        parts.append(
            f"On {len(trials.rows):,} predictions in gap-shaped hold-outs its CRPS was "
            f"{stacked['holdout_crps']:.3g}, against {rows[0]['holdout_crps']:.3g} for the plain exponential."
        )
    if left_out:
        parts.append(f"The data did not support {' or '.join(left_out)}.")
    factors = dict.fromkeys(f"{factor:.2f}" for factor in (stack.factors.min(), stack.factors.max()))
    if list(factors) != ["1.00"]:
        parts.append(f"Standard deviations are multiplied by {' to '.join(factors)}.")
    elif len(trials.rows):
        parts.append("The intervals needed no correction.")
    classes = {"distances": stack.depths.tolist(), "sd_factors": stack.factors.tolist()}
    return {"reason": " ".join(parts), "candidates": rows, **stacked, **classes}


def _scores(errors: Floats, variances: Floats) -> dict[str, Any]:
    if len(errors) == 0:
        return {"holdout_rmse": None, "holdout_crps": None}
    return {"holdout_rmse": float(np.sqrt(np.mean(errors**2))), "holdout_crps": mean_crps(errors, variances)}
