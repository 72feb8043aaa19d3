"""The trapezoid rule on the real line, placed and scaled to suit a density with one peak.

For a smooth density it converges geometrically: on a normal one, a step of 1.5 standard deviations is
accurate to three parts in ten thousand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.special import logsumexp

from krigbench.arrays import Floats
from krigbench.errors import FitError

# Steps aim at this many standard deviations, and may reach the second figure.
STEP_IN_SDS, LONGEST_STEP_IN_SDS = 1.3, 1.6
# On a logarithmic scale a wider step misses the shape of a skewed density.
WIDEST_STEP = 1.0
# Nodes go out until the log density has fallen by this much.
DEPTH = 6.0
MOST_EVALUATIONS = 400


class HasDensity(Protocol):
    @property
    def log_density(self) -> float: ...


Node = TypeVar("Node", bound=HasDensity)


@dataclass(frozen=True)
class Rule(Generic[Node]):
    """Nodes with weights that sum to 1. `peak` and `step` are a good start for a similar density."""

    nodes: list[Node]
    weights: Floats
    log_integral: float
    peak: float = 0.0
    step: float = WIDEST_STEP


def point_mass(node: Node) -> Rule[Node]:
    return Rule([node], np.ones(1), node.log_density)


def integrate(evaluate: Callable[[float], Node], start: float, step: float = WIDEST_STEP) -> Rule[Node]:
    """Climb from `start` to the peak of `evaluate(x).log_density`, then walk down both sides."""
    cached = cache(evaluate)

    def node(position: float) -> Node:
        # Rounded, so that a point reached by two different sums is evaluated once.
        return cached(round(position, 12))

    def height(position: float) -> float:
        value = node(position).log_density
        if not np.isfinite(value) or cached.cache_info().currsize > MOST_EVALUATIONS:
            raise FitError("the posterior has no peak that quadrature can find; check the priors")
        return value

    centre, bracketed = start, False
    while True:
        moves = 0
        while (best := max(centre, centre - step, centre + step, key=height)) != centre:
            centre, moves = best, moves + 1
            if moves > 1 and not bracketed:
                step = min(2 * step, WIDEST_STEP)
        bracketed = True
        below, above = height(centre - step), height(centre + step)
        bend = max(2 * height(centre) - below - above, 1e-12)
        peak = centre + step * (above - below) / (2 * bend)
        ideal = min(STEP_IN_SDS * step / np.sqrt(bend), WIDEST_STEP)
        if bend <= LONGEST_STEP_IN_SDS**2:
            break
        # A cliff on one side overstates the curvature at the peak, so shrink by stages.
        centre, step = peak, max(ideal, step / 5)

    positions, top = [centre], height(centre)
    for stride in (-step, step):
        position = centre
        while height(position) > top - DEPTH:
            position += stride
            positions.append(position)
            top = max(top, height(position))
    nodes = [node(position) for position in sorted(positions)]
    heights = np.array([each.log_density for each in nodes])
    total = float(logsumexp(heights))
    return Rule(nodes, np.exp(heights - total), total + np.log(step), peak, ideal)
