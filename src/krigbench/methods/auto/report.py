"""What `auto` chose, and why."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.methods.auto.candidates import Candidate
from krigbench.methods.auto.scales import Scale
from krigbench.methods.auto.stacking import Stack, pooled
from krigbench.methods.auto.trials import Trials
from krigbench.methods.auto.weights import SCORES, crps_of
from krigbench.numerics.vecchia.summary import describe

Models = Sequence[tuple[Scale, list[Candidate]]]
NAMED = 3


def summarize(models: Models, trials: Trials | None, stack: Stack, left_out: list[str]) -> dict[str, Any]:
    """A candidate's `weight` is its mean over the classes of distance, times the share of its scale."""
    rows: list[dict[str, Any]] = []
    for (scale, candidates), weights, share in zip(models, stack.weights, stack.shares, strict=True):
        power = scale.transform.power if scale.transform else 1.0
        on_scale = f" for the {scale.transform.name}" if scale.transform and power != 1 else ""
        for each, own in zip(candidates, weights * share, strict=True):
            curves = [
                name for name, columns in scale.places.effects.curves.items() if each.mean.used[columns[0]]
            ]
            rows.append(
                {"name": each.name + on_scale, "power": power, "holdout_rmse": None, "holdout_crps": None}
                | {"weight": float(own.mean()), "weights_by_distance": own.tolist(), "curves": curves}
                | describe(each.covariance)
            )
    stacked = {"holdout_rmse": None, "holdout_crps": None}
    chosen = sorted((row for row in rows if row["weight"]), key=lambda row: -row["weight"])
    rest = f", and {len(chosen) - NAMED} more" * (len(chosen) > NAMED)
    said = ["Chose " + ", ".join(f"{row['weight']:.0%} {row['name']}" for row in chosen[:NAMED]) + f"{rest}."]
    if trials is not None:
        *each_own, stacked = _holdout_scores(models, trials, stack)
        rows = [row | own for row, own in zip(rows, each_own, strict=True)]
        said.append(
            f"On {trials.in_gap.sum():,} predictions in gap-shaped hold-outs its CRPS was "
            f"{stacked['holdout_crps']:.3g}, against {rows[0]['holdout_crps']:.3g} for the plain exponential."
        )
    if curved := dict.fromkeys(name for row in chosen for name in row["curves"]):
        said.append(f"The effect of {' and of '.join(curved)} is curved.")
    if left_out:
        said.append(f"The data did not support {' or '.join(left_out)}.")
    factors = dict.fromkeys(f"{factor:.2f}" for factor in (stack.factors.min(), stack.factors.max()))
    if list(factors) != ["1.00"]:
        said.append(f"Standard deviations are multiplied by {' to '.join(factors)}.")
    classes = {"distances": stack.depths.tolist(), "sd_factors": stack.factors.tolist()}
    return {"reason": " ".join(said), "candidates": rows, **stacked, **classes, "validated_to": stack.deepest}


def _holdout_scores(models: Models, trials: Trials, stack: Stack) -> list[dict[str, Any]]:
    """Of each candidate in the gaps, and last of the stack, from ten quantiles in the units of the data."""
    gaps = trials.in_gap
    truth, (weights, shares, factors) = (
        models[0][0].places.data.values[trials.rows[gaps]],
        stack.at(trials.depth[gaps]),
    )
    each_own, stacked = [], np.zeros((len(SCORES), len(truth)))
    for number, (scale, _) in enumerate(models):
        back = scale.transform.back if scale.transform else np.asarray
        means, sds = trials.means[number][:, gaps], trials.sds[number][:, gaps]
        each_own += list(back(means[:, None] + SCORES * sds[:, None]))
        stacked += shares[number] * back(pooled(weights[number], means, sds).at_score(factors * SCORES))
    return [_scores(quantiles, truth) for quantiles in (*each_own, stacked)]


def _scores(quantiles: Floats, truth: Floats) -> dict[str, Any]:
    rmse = np.sqrt(np.mean((quantiles.mean(axis=0) - truth) ** 2))
    return {"holdout_rmse": float(rmse), "holdout_crps": float(crps_of(quantiles, truth).mean())}
