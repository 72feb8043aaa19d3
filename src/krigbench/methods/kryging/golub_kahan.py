"""Penalised least squares by generalised Golub-Kahan bidiagonalisation (Chung and Saibaba 2017)."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.jit import kernel

Operator = Callable[[Floats], Floats]
# Terms in the innermost sum of an inner product.
RUN = 256


@dataclass(frozen=True)
class KrylovSolution:
    """The field is `prior(weights)`. `gap` bounds how far the objective is above its minimum, relatively."""

    weights: Floats
    steps: int
    gap: float


def bidiagonalize(
    forward: Operator,
    adjoint: Operator,
    prior: Operator,
    right: Floats,
    reorthogonalize: bool = False,
    ignored: Sequence[Floats] = (),
) -> Iterator[tuple[float, float, Floats]]:
    """Yield β, α and αv of each step, with A Σ V = U B, UᵀU = I and VᵀΣV = I.

    Σ is `prior`, and A is `forward` followed by the removal of the orthonormal vectors `ignored`. The lower
    bidiagonal B has the α on its diagonal and the β from the second on below it. A step costs one product
    with Σ. The work is done in the precision of `right`, and overwrites it and the last step's αv.
    """
    lefts = [(vector, vector) for vector in ignored]
    rights: list[tuple[Floats, Floats]] = []
    # These hold βu and αv, which spares the passes that would scale them.
    u, v, alpha = right, np.zeros_like(adjoint(right)), 0.0
    while True:
        _remove(u, lefts)
        beta = math.sqrt(dot(u, u))
        _combine(v, -beta * _inverse(alpha), adjoint(u), _inverse(beta))
        _remove(v, rights)
        image = prior(v)
        # The form can round to below zero once the Krylov space is exhausted.
        alpha = math.sqrt(max(dot(v, image), 0.0))
        if reorthogonalize:
            lefts.append((u * _inverse(beta),) * 2)
            rights.append((v * _inverse(alpha), image * _inverse(alpha)))
        _combine(u, -alpha * _inverse(beta), forward(image), _inverse(alpha))
        # Many solves may wait here at once.
        del image
        yield beta, alpha, v


def solve(
    process: Iterator[tuple[float, float, Floats]],
    penalty: float,
    orders: Sequence[int],
    tolerance: float = 1e-16,
    scale: float = 1.0,
) -> Generator[KrylovSolution, None, None]:
    """Minimise |A Σ w - scale right|² + penalty wᵀΣw over Krylov spaces of the rising dimensions `orders`.

    `process` comes from `bidiagonalize`. The rotations of damped LSQR (Paige and Saunders 1982) update w in
    place, so the basis need not be kept. The steps end early once `gap` is below `tolerance`.
    """
    remainder, diagonal, v = next(process)
    weights, direction = np.zeros_like(v), v * _inverse(diagonal)
    steps, penalised, gap = 0, 0.0, math.inf if diagonal else 0.0
    damping = math.sqrt(penalty)
    for order in orders:
        while steps < order and gap > tolerance:
            beta, alpha, v = next(process)
            damped = math.hypot(diagonal, damping)
            penalised += (remainder * damping / damped) ** 2
            remainder *= diagonal / damped
            pivot = math.hypot(damped, beta)
            cosine, sine = damped / pivot, beta / pivot
            _combine(weights, 1.0, direction, scale * cosine * remainder / pivot)
            _combine(direction, -sine * alpha / pivot, v, _inverse(alpha))
            diagonal, remainder = -cosine * alpha, sine * remainder
            steps += 1
            gap = (diagonal * remainder) ** 2 / (penalty * (penalised + remainder**2))
        yield KrylovSolution(weights, steps, gap)


@kernel
def dot(first: Floats, second: Floats) -> float:
    """Summed in three levels, for the errors of one long sum delay the iteration's convergence.

    The iteration amplifies rounding, and the sums of BLAS round differently with the thread count.
    """
    total = 0.0
    for outer in range(0, len(first), 32 * RUN):
        subtotal = 0.0
        for start in range(outer, min(outer + 32 * RUN, len(first)), RUN):
            part = 0.0
            for i in range(np.uintp(start), np.uintp(min(start + RUN, len(first)))):
                part += first[i] * second[i]
            subtotal += part
        total += subtotal
    return total


@kernel
def _combine(target: Floats, own: float, other: Floats, share: float) -> None:
    """target = own * target + share * other."""
    a, b = target.dtype.type(own), target.dtype.type(share)
    for i in range(len(target)):
        target[i] = a * target[i] + b * other[i]


def _remove(vector: Floats, basis: list[tuple[Floats, Floats]]) -> None:
    """Modified Gram-Schmidt. Each member of `basis` comes with its image under the inner product's matrix."""
    for member, image in basis:
        _combine(vector, 1.0, member, -dot(image, vector))


def _inverse(norm: float) -> float:
    return 1 / norm if norm > 0 else 0.0
