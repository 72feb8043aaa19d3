"""The maximum of a likelihood that is dear to evaluate, from that of a pilot fit, in about five values.

The noise, which the data fix sharply, and the range hardly interact, so parabolas find the maximum in one
and then the other. If they prove to interact after all, Newton's method takes over.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.estimation.refine import LEAST_CURVATURE, first_model, refine

Objective = Callable[[dict[str, float]], float]

# In log-likelihood: a line is left when less than this seems to be gained on it.
TOLERANCE = 0.05
# A gain on one line reopens their squared correlation times as much on the other. So the search ends after
# a smaller gain than the first on the range's line, or than the second on returning to the noise's.
SMALL_GAINS = 0.5, 0.25
# In logarithms: about a pilot's error in the range, and the longest step.
RANGE_PROBE, LONGEST_STEP = 0.2, 1.5
# The third derivative to allow for, over the second. It moves the vertex of a parabola through far values.
SKEW = 2.0
MOST_STEPS = 20


def polish(objective: Objective, pilot: Objective, parameters: Mapping[str, Positive]) -> dict[str, float]:
    """`pilot` has about the curvature of `objective`, and its peak at the start."""
    start, lower, upper = np.array([(p.start, p.lower, p.upper) for p in parameters.values()]).T
    start = np.clip(start, lower, upper)
    lower, upper = np.log(lower / start), np.log(upper / start)

    def named(position: Floats) -> dict[str, float]:
        return dict(zip(parameters, (start * np.exp(np.clip(position, lower, upper))).tolist(), strict=True))

    @cache
    def loss(*position: float) -> float:
        return -objective(named(np.array(position)))

    def along(origin: Floats, direction: Floats, step: float) -> float:
        return loss(*(origin + step * direction))

    position = np.zeros(len(start))
    rough = first_model(lambda at: -pilot(named(at)), -pilot(named(position)), upper)[1]
    held = 0.0
    for line, enough in enumerate((0.0, *SMALL_GAINS)):
        axis = (-1 - line) % len(start)
        direction, curvature = np.eye(len(start))[axis], rough[axis, axis]
        # Other probes are about a standard error.
        wide = list(parameters)[axis] == "range" and line < len(start)
        probe = RANGE_PROBE if wide else min(curvature**-0.5, RANGE_PROBE)
        before, room = loss(*position), (lower[axis] - position[axis], upper[axis] - position[axis])
        step = _line_minimum(partial(along, position, direction), curvature, probe, *room)
        position = position + step * direction
        if len(start) == 1 or before - loss(*position) < max(enough, held - 2):
            return named(position)
        if line == 0 and step == room[0] == 0 and probe <= room[1]:
            # A smaller gain on the other line cannot pull the noise off a bound that holds it this hard.
            held = along(position, direction, probe) - before
    return refine(
        objective, {name: replace(parameters[name], start=at) for name, at in named(position).items()}
    )


def _line_minimum(
    loss: Callable[[float], float], curvature: float, probe: float, lower: float, upper: float
) -> float:
    """The best step from 0. The `curvature` given serves until three values measure it."""
    steps = [0.0, min(probe, upper) if upper >= min(probe, -lower) else max(-probe, lower)]
    for _ in range(MOST_STEPS):
        best = min(steps, key=loss)
        near, *further = sorted(set(steps) - {best}, key=lambda step: abs(step - best))
        secant = (loss(near) - loss(best)) / (near - best)
        if further:
            bend = 2 * ((loss(further[0]) - loss(best)) / (further[0] - best) - secant) / (further[0] - near)
            curvature = max(bend, LEAST_CURVATURE)
        slope = secant - curvature * (near - best) / 2
        # The minimum lies short of the worse values on either side.
        least = max(lower, best - LONGEST_STEP, *((best + 2 * step) / 3 for step in steps if step < best))
        most = min(upper, best + LONGEST_STEP, *((best + 2 * step) / 3 for step in steps if step > best))
        target = float(np.clip(best - slope / curvature, least, most))
        move = target - best
        if move == 0 and best in (lower, upper):
            return best
        # A parabola is not trusted far beyond its values, where a likelihood may level off slowly.
        if further and (min(steps) < target < max(steps) or abs(move) < RANGE_PROBE / 4):
            doubt = SKEW * (near - best) * (further[0] - best) / 6
            if -move * (slope + curvature * move / 2) + curvature * doubt**2 / 2 < TOLERANCE:
                return best
        # A value too near another would measure nothing new.
        steps.append(target if abs(move) > 0.1 * abs(near - best) else best + 0.1 * (near - best))
    warn(f"a line of the search had not settled after {MOST_STEPS} steps", ConvergenceWarning)
    return min(steps, key=loss)
