"""Zero-mean Gaussian processes on a few points each, with their scales integrated out.

The correlation matrix is K = exp(-dx² / θx - dy² / θy) + g I. With ψ = y'K⁻¹y, the log-likelihood is
-(n log ψ + log|K|) / 2 (Gramacy 2016, Section 2.1). `logs` holds the logarithms of θx, θy and g. A
`prior` has a column for each, and as rows the start, lower and upper bound of the logarithm, and
the rate of a gamma density. Equal bounds fix a parameter. `designs` is (designs, n, 3): x, y and the value.
"""

from typing import NamedTuple

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.methods.lagp.posterior_sums import PAIRS, PosteriorSums, posterior_sums
from krigbench.numerics.compiled.lanes import LANES

START, LOWER, UPPER, RATE = range(4)
PRIOR_SHAPE = 1.5
LONGEST_STEP = 1.5
# Twice the gain in log density that Newton's method may leave unclaimed.
TOLERANCE = 1e-5
# With a tiny nugget, rounding hides gains up to about this size.
ROUNDING = 1e-3
_PAIR_OF = np.array([[PAIRS.index((min(p, q), max(p, q))) for q in range(3)] for p in range(3)])


class Posteriors(NamedTuple):
    """The last axis runs over the designs. Derivatives are in `logs`."""

    logs: Floats
    density: Floats
    gradient: Floats
    observed: Floats  # The information, as is the next.
    expected: Floats
    form: Floats  # ψ
    mean: Floats  # At the origin.
    left: Floats  # The share of the field's variance that is left there.


@np.errstate(all="ignore")
def evaluate(designs: Floats, chosen: Ints, logs: Floats, prior: Floats) -> Posteriors:
    """The `chosen` designs, each at its column of `logs`. The density is NaN where K is singular."""
    n, padded = designs.shape[1], -(-len(chosen) // LANES) * LANES
    out = PosteriorSums(*(np.empty((rows, padded)) for rows in (n, 3, 3, 3, len(PAIRS), len(PAIRS), 3)))
    posterior_sums(designs, chosen, np.ascontiguousarray(np.exp(logs.T * [-0.5, -0.5, 1])), out)
    sums = PosteriorSums(*(part[:, : len(chosen)] for part in out))
    (form, mean, explained), traces, pair_traces = sums.kriging, sums.traces, sums.pair_traces[_PAIR_OF]
    shares, pull = sums.forms / form, prior[RATE, :, None] * np.exp(logs)
    density = np.log(sums.reciprocals).sum(axis=0) - n / 2 * np.log(form)
    gradient = (n * shares - traces) / 2
    expected = (pair_traces - traces * traces[:, None] / n) / 2
    observed = n * sums.pair_forms[_PAIR_OF] / form - (n * shares * shares[:, None] + pair_traces) / 2
    observed[:2, :2] -= sums.bends[[[0, 1], [1, 2]]]
    observed[2, 2] -= gradient[2]
    bend = np.eye(3)[..., None] * pull
    density += ((PRIOR_SHAPE - 1) * logs - pull).sum(axis=0)
    gradient += PRIOR_SHAPE - 1 - pull
    return Posteriors(logs, density, gradient, observed + bend, expected + bend, form, mean, 1 - explained)


@np.errstate(all="ignore")
def find_modes(designs: Floats, prior: Floats, max_iterations: int) -> tuple[Posteriors, Ints, Bools]:
    """The posterior modes, the steps taken to each, and whether they converged.

    Newton's method within the bounds. Each round tries one step in every design that is still searching.
    """
    count, lower, upper = len(designs), prior[LOWER, :, None], prior[UPPER, :, None]
    best = evaluate(designs, np.arange(count), np.tile(prior[START, :, None], count), prior)
    # If all the values are zero, so is the prediction under any parameters.
    converged, iterations = best.density == np.inf, np.zeros(count, np.intp)
    step, gain = np.empty((3, count)), np.empty(count)
    moved, failed = np.flatnonzero(~converged), np.empty(0, np.intp)
    while True:
        moved = moved[iterations[moved] < max_iterations]
        step[:, moved], gain[moved] = _newton(Posteriors(*(part[..., moved] for part in best)), lower, upper)
        step[:, failed] /= 3
        stuck = ~(np.abs(step[:, failed]).max(axis=0) > 1e-7)
        converged[moved], converged[failed[stuck]] = gain[moved] < TOLERANCE, gain[failed[stuck]] < ROUNDING
        searching = np.concatenate([moved[~converged[moved]], failed[~stuck]])
        if len(searching) == 0:
            return best, iterations, converged
        logs = np.clip(best.logs[:, searching] + step[:, searching], lower, upper)
        trial = evaluate(designs, searching, logs, prior)
        better = trial.density > best.density[searching]
        moved, failed = searching[better], searching[~better]
        iterations[moved] += 1
        for kept, tried in zip(best, trial, strict=True):
            kept[..., moved] = tried[..., better]


def _newton(here: Posteriors, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The steps, which are Fisher's wherever the density is not concave, and twice the gains they promise."""
    free = ~np.where(here.gradient > 0, here.logs >= upper, here.logs <= lower)
    gradient, both_free, identity = (
        np.where(free, here.gradient, 0),
        free & free[:, None],
        np.eye(3)[..., None],
    )
    newton, concave = _solve(np.where(both_free, here.observed, identity), gradient)
    fisher, regular = _solve(np.where(both_free, here.expected, identity), gradient)
    step = np.where(concave, newton, np.where(regular, fisher, gradient))
    # Where the density curves upward a Fisher step falls short, and would creep.
    length = np.minimum(np.where(concave, 1.0, 4.0), LONGEST_STEP / np.abs(step).max(axis=0))
    return length * step, (gradient * step).sum(axis=0)


def _solve(matrix: Floats, right: Floats) -> tuple[Floats, Bools]:
    """By elimination, which also tells whether each matrix is positive definite."""
    rows = np.concatenate([matrix, right[:, None]], axis=1)
    definite = np.ones(right.shape[1], bool)
    for p in range(3):
        definite &= rows[p, p] > 0
        pivot_row = rows[p] / rows[p, p]
        rows -= rows[:, p, None] * pivot_row
        rows[p] = pivot_row
    return rows[:, 3], definite
