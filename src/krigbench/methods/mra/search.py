"""The maximum of a likelihood that is dear to evaluate, from that of a pilot fit, in about five values.

The pilot's curvature gives two directions that hardly interact: the noise alone, which the data fix
sharply, and the ridge along which the range moves. Parabolas find the maximum on each.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.estimation.refine import LEAST_CURVATURE, first_model

Objective = Callable[[dict[str, float]], float]

# In log-likelihood: a line is left when less than this seems to be gained on it.
TOLERANCE = 0.05
# A pilot that shows a weaker correlation than this places the ridge no better than the axis does.
LINKED = 0.5
# A gain on one line reopens the square of their correlation times as much on the other. Below this it is
# left, unless the parameters are linked.
SMALL_GAIN = 2.0
# In logarithms: about a pilot's error in the range, and the longest step.
RANGE_PROBE, LONGEST_STEP = 0.2, 1.5
MOST_LINES, MOST_STEPS = 12, 20


def polish(objective: Objective, pilot: Objective, parameters: Mapping[str, Positive]) -> dict[str, float]:
    """The best point evaluated. `pilot` has about the curvature of `objective`, and its peak at the start."""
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
    linked = rough[0, -1] ** 2 > LINKED**2 * rough[0, 0] * rough[-1, -1]
    for line in range(MOST_LINES):
        axis = (-1 - line) % len(start)
        direction = np.eye(len(start))[axis]
        if linked and axis < len(start) - 1 and lower[-1] < position[-1] < upper[-1]:
            direction[-1] = -rough[axis, -1] / rough[-1, -1]
        curvature = direction @ rough @ direction
        # Elsewhere the probe is about a standard error.
        wide = list(parameters)[axis] == "range" and line < len(start)
        probe = RANGE_PROBE if wide else min(curvature**-0.5, RANGE_PROBE)
        room = lower[axis] - position[axis], upper[axis] - position[axis]
        before = loss(*position)
        step = _line_minimum(partial(along, position, direction), curvature, probe, *room)
        position = position + step * direction
        if len(start) == 1 or (line > 0 and before - loss(*position) < (TOLERANCE if linked else SMALL_GAIN)):
            return named(position)
    warn(
        f"the search for {', '.join(parameters)} had not settled after {MOST_LINES} lines", ConvergenceWarning
    )
    return named(position)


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
        on_bound = move == 0 and best in (lower, upper)
        # A parabola is not trusted far beyond its values, where a likelihood may level off slowly.
        trusted = further and (min(steps) < target < max(steps) or abs(move) < RANGE_PROBE / 4)
        if on_bound or (trusted and -move * (slope + curvature * move / 2) < TOLERANCE):
            return best
        # A third value too near another would measure no curvature.
        steps.append(target if abs(move) > 0.1 * abs(near - best) or further else best + 0.1 * (near - best))
    warn(f"a line of the search had not settled after {MOST_STEPS} steps", ConvergenceWarning)
    return min(steps, key=loss)
