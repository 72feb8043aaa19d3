"""The joint law of a prediction at many sites, from which come draws and the errors of averages.

It is a Gaussian copula. A method gives the correlations of its errors in the noise-free field, and the
prediction gives the margins. For a normal prediction under one transform, that is the model's own law.
"""

from collections.abc import Iterable
from functools import cache
from typing import Protocol

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.prediction import HERMITE_TERMS, Prediction, field_share

NODES = 20
# Columns of a large area's correlations, from which the small terms that a transform adds are estimated.
SAMPLED_COLUMNS = 32


class JointErrors(Protocol):
    """The errors of the noise-free field at some sites, each over its standard deviation."""

    def times(self, vectors: Floats) -> Floats:
        """Their correlation matrix times `vectors`, which is (sites, k)."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, sites)."""


def to_correlations(matrices: Floats, least_variance: float) -> Floats:
    """Overwrite a stack of covariance matrices, in which variances may have been lost to rounding."""
    scale = np.maximum(np.einsum("gii->gi", matrices), least_variance) ** -0.5
    matrices *= scale[:, None]
    matrices *= scale[..., None]
    return np.clip(matrices, -1, 1, out=matrices)


def drawn(prediction: Prediction, scores: Floats, rng: np.random.Generator, *, latent: bool) -> Floats:
    """Overwrite the (draws, sites) `scores` of the field with new observations, or with its own values."""
    share = field_share(prediction)
    noise = np.sqrt(1 - share)
    for chunk in memory.chunks(len(scores), 64 * len(share)):
        field = np.sqrt(share) * scores[chunk]
        if not latent:
            scores[chunk] = prediction.at_score(field + noise * rng.standard_normal(field.shape))
        elif prediction.parts:
            pairs = zip(*_quadrature(), strict=True)
            scores[chunk] = sum(weight * prediction.at_score(field + noise * node) for node, weight in pairs)
        else:
            scores[chunk] = prediction.at_score(field)
    return scores


def hermite_terms(prediction: Prediction) -> Floats:
    """The noise-free field in orthonormal Hermite polynomials of its score, as (orders, sites).

    By Mehler's formula, two sites then have the covariance Σ a_k b_k ρ^k, where ρ is their scores'.
    """
    assert prediction.latent_sd is not None
    if not prediction.parts:
        return prediction.latent_sd[None]
    (nodes, weights), orders = _quadrature(), np.arange(1, HERMITE_TERMS + 1)[:, None]
    polynomials = np.polynomial.hermite_e.hermevander(nodes, HERMITE_TERMS)[:, 1:].T * weights
    terms = polynomials @ (prediction.at_score(nodes[:, None]) - prediction.mean)
    terms *= np.sqrt(field_share(prediction) ** orders / np.cumprod(orders, axis=0))
    size = np.linalg.norm(terms, axis=0)
    return terms * (prediction.latent_sd / np.where(size > 0, size, 1))


def variances_of_sums(terms: Floats, correlations: Floats) -> Floats:
    """Of each group of sites. `terms` is (orders, groups, size), and `correlations` (groups, size, size)."""
    return _mehler(terms, correlations, terms)


def variance_of_large_sum(terms: Floats, errors: JointErrors) -> float:
    """The same for one group, whose correlations cannot all be held. `terms` is (orders, size)."""
    first, higher = terms[0], terms[1:]
    variance, sizes = float(first @ errors.times(first[:, None])[:, 0]), np.linalg.norm(higher, axis=0)
    if not sizes.any():
        return variance
    # Evenly along the sites, with chances in proportion to their sizes.
    step = sizes.sum() / SAMPLED_COLUMNS
    chosen = np.searchsorted(np.cumsum(sizes), step * (np.arange(SAMPLED_COLUMNS) + 0.5))
    units = np.zeros((len(first), SAMPLED_COLUMNS))
    units[chosen, np.arange(SAMPLED_COLUMNS)] = 1
    columns, standing_for_all = np.clip(errors.times(units), -1, 1), terms[:, chosen] * step / sizes[chosen]
    standing_for_all[0] = 0
    return variance + float(_mehler(terms[:, None], columns[None], standing_for_all[:, None])[0])


def _mehler(left: Iterable[Floats], correlations: Floats, right: Iterable[Floats]) -> Floats:
    total, power = np.zeros(len(correlations)), np.ones_like(correlations)
    for one, other in zip(left, right, strict=True):
        power *= correlations
        total += (one[:, None] @ power @ other[..., None]).ravel()
    return total


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss's nodes and weights for a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    return nodes, weights / weights.sum()
