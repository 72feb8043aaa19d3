"""Penalised least squares by generalised Golub-Kahan bidiagonalisation (Chung and Saibaba 2017)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from krigbench.arrays import Floats

Operator = Callable[[Floats], Floats]


@dataclass(frozen=True)
class KrylovSolution:
    """The field is `prior(weights)`. `gap` bounds how far the objective is above its minimum, relatively."""

    weights: Floats
    steps: int
    gap: float


def bidiagonalize(
    forward: Operator, adjoint: Operator, prior: Operator, right: Floats, reorthogonalize: bool = False
) -> Iterator[tuple[float, float, Floats]]:
    """Yield β, α and v of each step, with A Σ V = U B, UᵀU = I and VᵀΣV = I.

    A is `forward`, Σ is `prior`, and the lower bidiagonal B has the α on its diagonal and the β from the
    second on below it. A step costs one product with Σ. The work is done in the precision of `right`.
    """
    lefts: list[tuple[Floats, Floats]] = []
    rights: list[tuple[Floats, Floats]] = []
    u, v = right, np.zeros_like(adjoint(right))
    while True:
        u = _without(u, lefts)
        beta = math.sqrt(_dot(u, u))
        u = u * _inverse(beta)
        v = _without(adjoint(u) - beta * v, rights)
        image = prior(v)
        # The form can round to below zero once the Krylov space is exhausted.
        alpha = math.sqrt(max(_dot(v, image), 0.0))
        v, image = v * _inverse(alpha), image * _inverse(alpha)
        yield beta, alpha, v
        if reorthogonalize:
            lefts.append((u, u))
            rights.append((v, image))
        u = forward(image) - alpha * u


def solve(
    forward: Operator,
    adjoint: Operator,
    prior: Operator,
    right: Floats,
    *,
    penalty: float,
    order: int,
    reorthogonalize: bool = False,
    tolerance: float = 1e-16,
) -> KrylovSolution:
    """Minimise |A Σ w - right|² + penalty wᵀΣw over the Krylov space of dimension `order`.

    The rotations of damped LSQR (Paige and Saunders 1982) update w at each step, so the basis need not
    be kept. The steps end early once `gap` is below `tolerance`.
    """
    # At unit scale, single precision can neither overflow nor underflow.
    scale = float(np.abs(right).max())
    process = bidiagonalize(forward, adjoint, prior, right * _inverse(scale), reorthogonalize)
    remainder, diagonal, direction = next(process)
    weights = np.zeros_like(direction)
    steps, penalised, gap = 0, 0.0, 0.0
    if diagonal == 0:
        return KrylovSolution(weights, steps, gap)
    damping = math.sqrt(penalty)
    for beta, alpha, v in islice(process, order):
        damped = math.hypot(diagonal, damping)
        penalised += (remainder * damping / damped) ** 2
        remainder *= diagonal / damped
        pivot = math.hypot(damped, beta)
        cosine, sine = damped / pivot, beta / pivot
        weights += (cosine * remainder / pivot) * direction
        direction = v - (sine * alpha / pivot) * direction
        diagonal, remainder = -cosine * alpha, sine * remainder
        steps += 1
        gap = (diagonal * remainder) ** 2 / (penalty * (penalised + remainder**2))
        if gap <= tolerance:
            break
    return KrylovSolution(scale * weights, steps, gap)


def _without(vector: Floats, basis: list[tuple[Floats, Floats]]) -> Floats:
    """Modified Gram-Schmidt. Each member of `basis` comes with its image under the inner product's matrix."""
    for member, image in basis:
        vector = vector - _dot(image, vector) * member
    return vector


def _dot(first: Floats, second: Floats) -> float:
    # The iteration amplifies rounding, and the sums of BLAS round differently with the thread count.
    return float((first * second).sum())


def _inverse(norm: float) -> float:
    return 1 / norm if norm > 0 else 0.0
