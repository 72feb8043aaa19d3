"""Bounded maximisation of a likelihood, with failures reported rather than hidden."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.doubts import warn_if_on_bound as warn_if_on_bound
from krigbench.errors import ConvergenceWarning, warn


@dataclass(frozen=True)
class Positive:
    """A positive parameter to search for: its start and bounds."""

    start: float
    lower: float
    upper: float


def maximize(
    objective: Callable[[dict[str, float]], float],
    parameters: Mapping[str, Positive],
    *,
    tolerance: float = 0.01,
    first_step: float = 0.7,
    max_evaluations: int = 200,
) -> dict[str, float]:
    """Maximise without derivatives, to within `tolerance` on the logarithm of each parameter.

    COBYQA models the objective as a quadratic, so it needs few evaluations. The search runs on
    logarithms of ratios to the start, so it takes the same path in any units.
    """
    # Imported late, because the Vecchia methods use only the rest of this module, and must start quickly.
    from scipy.optimize import minimize

    if not parameters:
        return {}
    start, lower, upper = np.array([(p.start, p.lower, p.upper) for p in parameters.values()]).T
    start = np.clip(start, lower, upper)

    def named(position: Floats) -> dict[str, float]:
        return dict(zip(parameters, (start * np.exp(position)).tolist(), strict=True))

    result = minimize(
        lambda position: -objective(named(position)),
        np.zeros(len(start)),
        method="COBYQA",
        bounds=np.log(np.column_stack([lower, upper]) / start[:, None]),
        options={"initial_tr_radius": first_step, "final_tr_radius": tolerance, "maxfev": max_evaluations},
    )
    if not result.success:
        warn(f"the search for {', '.join(parameters)} did not converge: {result.message}", ConvergenceWarning)
    return named(result.x)


def warn_if_all_nugget(explained: float) -> None:
    """`explained` is the share of the variance that the fitted model gives to spatial structure."""
    if explained < 0.1:
        warn(f"the fit is nearly all nugget: the field explains {max(explained, 0):.0%} of the variance")
