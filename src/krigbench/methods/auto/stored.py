"""A stack as the numbers that prediction needs, so that a saved one outlives changes to how `auto` fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from krigbench.arrays import Bools
from krigbench.methods.auto.candidates import REGRESSION, Candidate
from krigbench.methods.auto.places import Places
from krigbench.methods.auto.scales import Scale
from krigbench.methods.auto.stacking import Stack
from krigbench.methods.auto.trend import Marginal, Mean
from krigbench.model_file import shaped
from krigbench.numerics.vecchia import stored
from krigbench.numerics.vecchia.likelihood import Likelihood, Terms
from krigbench.numerics.vecchia.matern_sum import PER_SCALE, MaternSum
from krigbench.numerics.vecchia.sums import Sums
from krigbench.saving import power_as_state, power_from_state
from krigbench.training import Training

Models = list[tuple[Scale, list[Candidate]]]
Conditioned = tuple[Marginal, MaternSum, Sums]


@dataclass(frozen=True, kw_only=True)
class StoredScale(Scale):
    stored_centre: float

    @property
    def centre(self) -> float:
        return self.stored_centre


@dataclass(frozen=True, kw_only=True)
class StoredCandidate(Candidate):
    sums: Sums

    def conditioned(self, whole: Likelihood, terms: Terms) -> Conditioned:
        return self.mean.likelihood(whole), self.covariance, self.sums


def as_state(
    models: Models, stack: Stack, shape: MaternSum, conditioned: Callable[[int, int], Conditioned]
) -> dict[str, Any]:
    """Candidates that no site would give weight are left out."""

    def candidate(number: int, index: int) -> dict[str, Any]:
        own = models[number][1][index]
        return stored.as_state(*conditioned(number, index)[1:]) | {
            "spatial": own.name != REGRESSION,
            "columns": np.flatnonzero(own.mean.used),
            "weights": stack.weights[number][index],
        }

    places = models[0][0].places
    return {
        "stretch": places.stretch,
        "curves": [{"column": int(column), "knots": knots} for column, knots in places.effects.knots.items()],
        "search_ellipse": shape.scales[0],
        "distances": stack.depths,
        "sd_factors": stack.factors,
        "fall_back": {
            "from": stack.deepest,
            "times": stack.fallen_back,
            "wider": stack.wider,
            "weights": stack.safe,
        },
        "powers": [
            {
                "transform": power_as_state(scale.transform),
                "centre": scale.centre,
                "values": scale.data.values,
                "error_variance": scale.data.errors,
                "shares": stack.shares[number],
                "candidates": [
                    candidate(number, index)
                    for index, weights in enumerate(stack.weights[number])
                    if index < len(stack.safe) or weights.any()
                ],
            }
            for number, (scale, _) in enumerate(models)
        ],
    }


def from_state(state: dict[str, Any], data: Training, neighbors: int) -> tuple[Models, Stack, MaternSum]:
    knots = {int(curve["column"]): shaped(curve["knots"], None) for curve in state["curves"]}
    places = Places(data, neighbors, open_slope=False, stretch=float(state["stretch"]), knots=knots)
    depths, powers, back = shaped(state["distances"], None), state["powers"], state["fall_back"]
    stack = Stack(
        depths,
        float(back["from"]),
        [
            np.array([shaped(each["weights"], len(depths)) for each in power["candidates"]])
            for power in powers
        ],
        np.array([shaped(power["shares"], len(depths)) for power in powers]),
        shaped(state["sd_factors"], len(depths)),
    )
    stack = replace(stack, fallen_back=back["times"], wider=back["wider"], safe=tuple(back["weights"]))
    models = [
        (_scale(power, places), [_candidate(each, places) for each in power["candidates"]])
        for power in powers
    ]
    return models, stack, MaternSum(np.append(shaped(state["search_ellipse"], PER_SCALE), 0.0))


def _scale(state: dict[str, Any], places: Places) -> Scale:
    rows, errors = len(places.data), state["error_variance"]
    seen: Any = shaped(state["values"], rows), None if errors is None else shaped(errors, rows)
    return StoredScale(
        places, power_from_state(state["transform"]), seen, stored_centre=float(state["centre"])
    )


def _candidate(state: dict[str, Any], places: Places) -> Candidate:
    used: Bools = np.zeros(places.design.shape[1], bool)
    used[shaped(state["columns"], None)] = True
    covariance, sums = stored.from_state(state, len(places.data), int(used.sum()))
    # The priors have done their work in the sums.
    return StoredCandidate(
        "stored" if state["spatial"] else REGRESSION, covariance, Mean(used.astype(np.float64)), sums=sums
    )
