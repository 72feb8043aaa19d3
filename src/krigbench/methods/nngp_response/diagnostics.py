"""Split R-hat and effective sample size, on ranks (Vehtari et al. 2021). Draws are (chains, length)."""

import numpy as np
from scipy.special import ndtri

from krigbench.arrays import Floats


def _split_scores(draws: Floats) -> Floats:
    """Normal scores of the ranks, with each half of a chain as a row."""
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    # Ties share their mean rank. `scipy.stats` would take longer to import than a small chain to run.
    _, which, counts = np.unique(halves, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks[which] - 3 / 8) / (halves.size + 1 / 4))


def _variances(halves: Floats) -> tuple[float, float]:
    """Within the rows, and pooled. The floors keep the ratios of a stuck chain finite, and alarming."""
    within, between = halves.var(axis=1, ddof=1).mean(), halves.mean(axis=1).var(ddof=1)
    return max(within, 1e-12), max(within * (1 - 1 / halves.shape[1]) + between, 1e-6)


def split_r_hat(draws: Floats) -> float:
    within, pooled = _variances(_split_scores(draws))
    return float(np.sqrt(pooled / within))


def effective_size(draws: Floats) -> float:
    """Autocorrelations are summed in pairs while those stay positive and falling (Geyer 1992)."""
    halves = _split_scores(draws)
    length = halves.shape[1]
    within, pooled = _variances(halves)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[: length // 2 * 2] / (length - 1)
    pairs = (1 - (within - covariance) / pooled).reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1 / np.log10(halves.size)))
