"""Fisher scoring of Vecchia's likelihood (Guinness 2021), with each step held within a box."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.numerics.vecchia.box_step import box_step
from krigbench.numerics.vecchia.conditioner import singular
from krigbench.numerics.vecchia.likelihood import ALL_TERMS, Terms
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.sums import Sums

SMALLEST_RADIUS = 1e-5
# Recent steps, oldest first, each with the fall in the gradient along it.
Secants = tuple[tuple[Floats, Floats], ...]


@dataclass(frozen=True)
class Fit:
    """`information` is Fisher's, in the `free` entries of the covariance's vector."""

    covariance: MaternSum
    free: Bools
    sums: Sums
    information: Floats
    iterations: int
    converged: bool
    secants: Secants = ()

    @property
    def log_likelihood(self) -> float:
        return self.sums.log_likelihood


@dataclass(frozen=True)
class Point:
    """`objective` is the log-likelihood plus any log prior. Derivatives are in the free coordinates."""

    position: Floats
    covariance: MaternSum
    sums: Sums
    objective: float
    gradient: Floats
    information: Floats


class Scoring(ABC):
    """Maximises over the `free` entries of a covariance's vector.

    Dense data leave a long curved ridge in those entries. A subclass gives coordinates that straighten it:
    a position, with one number for each entry, between `lower` and `upper`.
    """

    free: Bools
    lower: Floats
    upper: Floats
    # Steps from which the curvature is corrected.
    memory: int = 1
    # How often a failed step is halved. With none, the box follows the success of the steps instead.
    halvings: ClassVar[int] = 0
    # Only settles directions that the data cannot tell apart. It moves no optimum.
    ridge: ClassVar[float] = 1e-8

    @abstractmethod
    def _position(self, covariance: MaternSum) -> Floats: ...

    @abstractmethod
    def _evaluate(self, position: Floats, terms: Terms) -> Point | None:
        """`None` where the covariance is singular."""

    @abstractmethod
    def _units(self, here: Point) -> Floats:
        """The longest step in each free coordinate."""

    @abstractmethod
    def _far_apart(self, before: Point, after: Point) -> bool:
        """Whether the step between them is too long to say much of the curvature at its end."""

    def _information(self, here: Point) -> Floats:
        """In the free entries of the covariance's vector."""
        return here.sums.information

    def maximize(
        self,
        start: MaternSum,
        tolerance: float,
        max_iterations: int,
        terms: Terms = ALL_TERMS,
        secants: Secants = (),
    ) -> Fit:
        """Stop when the longest step allowed promises less than `tolerance` in the objective.

        `secants` may come from a fit of the same entries to a weighted sample of the terms.
        """
        position = self._position(start)
        position[self.free] = np.clip(position, self.lower, self.upper)[self.free]
        if (current := self._evaluate(position, terms)) is None:
            raise singular(start)
        curvature, radius, iteration = _corrected(current.information, secants), 1.0, 0
        converged = not self.free.any()
        while not converged and radius > SMALLEST_RADIUS:
            step = self._step(current, curvature, radius)
            promised = step @ (current.gradient - 0.5 * curvature @ step)
            converged = bool(promised < tolerance)
            if converged or iteration == max_iterations:
                break
            better, iteration = self._improve(current, step, terms), iteration + 1
            gain = better.objective - current.objective if better else 0.0
            if self.halvings:
                radius = 1.0 if better else 0.0
            elif gain < 0.2 * promised:
                radius = min(radius, float(np.abs(step / self._units(current)).max())) / 3
            elif gain > 0.6 * promised:
                radius = min(2 * radius, 1.0)
            if better:
                secants = self._remembered(secants, current, better)
                current, curvature = better, _corrected(better.information, secants)
        information = self._information(current)
        return Fit(current.covariance, self.free, current.sums, information, iteration, converged, secants)

    def _step(self, here: Point, curvature: Floats, radius: float) -> Floats:
        """The maximum of the quadratic model within the box and the bounds."""
        reach = radius * self._units(here)
        lower = np.clip((self.lower - here.position)[self.free], -reach, 0)
        upper = np.clip((self.upper - here.position)[self.free], 0, reach)
        unit = np.sqrt(np.maximum(np.diag(curvature), 1e-12))
        scaled = curvature / np.outer(unit, unit) + self.ridge * np.eye(len(unit))
        np.linalg.cholesky(scaled)  # Raises unless the model is concave.
        step = box_step(scaled, here.gradient / unit, lower * unit, upper * unit) / unit
        return np.clip(step, lower, upper)

    def _improve(self, here: Point, step: Floats, terms: Terms) -> Point | None:
        for halving in range(self.halvings + 1):
            position = here.position.copy()
            position[self.free] += step / 2**halving
            if (trial := self._evaluate(position, terms)) and trial.objective > here.objective:
                return trial
        return None

    def _remembered(self, secants: Secants, before: Point, after: Point) -> Secants:
        if self._far_apart(before, after):
            return ()
        step = (after.position - before.position)[self.free]
        return (*secants, (step, before.gradient - after.gradient))[-self.memory :]


def _corrected(information: Floats, secants: Secants) -> Floats:
    """With a BFGS correction for each step: under a wrong model the information is not the curvature."""
    for step, seen in secants:
        expected = information @ step
        if 0.1 * step @ expected < step @ seen < 10 * step @ expected:
            gained, lost = (
                np.outer(seen, seen) / (step @ seen),
                np.outer(expected, expected) / (step @ expected),
            )
            information = information + (gained - lost)
    return information
