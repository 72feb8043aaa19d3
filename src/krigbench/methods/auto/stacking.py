"""Weights for the candidates and the scales, and a correction to the intervals, by distance from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from krigbench.arrays import Floats, Ints
from krigbench.methods.auto.trials import Trials
from krigbench.methods.auto.weights import SCORES, best_weights
from krigbench.prediction import Part, Prediction, averaged, normal_multiplier, score_in
from krigbench.transforms import Power

LEVEL = 0.95
# The safe candidates have taken over, and intervals are this much wider, at this multiple of `deepest`.
WIDER, FALLEN_BACK = 1.25, 4.0
# The hold-outs also chose the weights, and so flatter them. Intervals are thus never narrowed by much.
FACTORS = (0.8, 3.0)
SAFE = (0.5, 0.5)
ROWS_TO_JUDGE = 400
GOLDEN = (5**0.5 - 1) / 2


def sd_factor(standardized: Floats, tiles: Ints) -> float:
    """Aims at coverage `LEVEL`, as far as the miss exceeds its own sampling error.

    Errors in one of the `tiles` are dependent, so that error is judged from the sums over tiles.
    """
    size, count = np.abs(standardized) / normal_multiplier(LEVEL), len(standardized)
    covered = size <= 1
    by_tile = np.bincount(tiles, covered - covered.mean())
    noise = max(float(by_tile @ by_tile) / count, LEVEL * (1 - LEVEL)) / count
    trust = 1 - noise / max((covered.mean() - LEVEL) ** 2, noise)
    return float(1 + trust * (np.clip(np.quantile(size, LEVEL), *FACTORS) - 1))


def pooled(weights: Floats, means: Floats, sds: Floats, latent_sds: Floats | None = None) -> Prediction:
    """A normal prediction from those of the candidates, which is the wider the more that they disagree."""
    mean = (weights * means).sum(axis=0)
    between = (weights * (means - mean) ** 2).sum(axis=0)
    sd, latent_sd = (
        None if each is None else np.sqrt((weights * each).sum(axis=0) ** 2 + between)
        for each in (sds, latent_sds)
    )
    return Prediction(mean, sd, latent_sd)


@dataclass(frozen=True)
class Stack:
    """By `depths`: the `weights` of each scale's candidates, the scales' `shares`, and the sd's `factors`.

    `deepest` is the distance from the data up to which the hold-outs reached.
    """

    depths: Floats
    deepest: float
    weights: list[Floats]
    shares: Floats
    factors: Floats
    # A saved stack keeps its own.
    wider: float = WIDER
    fallen_back: float = FALLEN_BACK
    safe: tuple[float, ...] = SAFE

    @classmethod
    def untried(cls, factor: float) -> Self:
        """Of one candidate."""
        return cls(np.zeros(1), 0.0, [np.ones((1, 1))], np.ones((1, 1)), np.array([factor]))

    @classmethod
    def of(cls, trials: Trials, transforms: Sequence[Power | None], values: Floats, factor: float) -> Self:
        """`factor` is that for the standard deviations, before the hold-outs have their say."""
        found = []
        for chosen in trials.by_depth():
            truth, tiles, weights, scaled = values[trials.rows[chosen]], trials.tiles[chosen], [], []
            for transform, all_means, all_sds in zip(transforms, trials.means, trials.sds, strict=True):
                means, sds = all_means[:, chosen], factor * all_sds[:, chosen]
                quantiles = means[:, None] + SCORES * sds[:, None]
                quantiles = transform.back(quantiles) if transform else quantiles
                weights.append(own := best_weights(quantiles, truth, tiles, _prior(sds, trials.rows[chosen])))
                scaled.append(pooled(own[:, None], means, sds))
            if transforms[0] is None:
                shares, scores = np.ones(1), scaled[0].score_of(truth)
            else:
                parts = [
                    Part(np.ones(1), *each) for each in zip(filter(None, transforms), scaled, strict=True)
                ]
                shares = best_weights(np.array([averaged([part], SCORES) for part in parts]), truth, tiles)
                scores = score_in(
                    [part._replace(weight=share) for part, share in zip(parts, shares[:, None], strict=True)],
                    truth,
                )
                # A zero is met by every score up to its own, so zeros are spread evenly over those.
                spread = ((trials.rows[chosen] + 0.5) * GOLDEN % 1) * ndtr(scores)
                scores = np.where(truth == 0, ndtri(np.maximum(spread, 1e-300)), scores)
            found.append(
                (np.median(trials.depth[chosen]), shares, factor * sd_factor(scores, tiles), *weights)
            )
        depths, shares, factors, *weights = (np.array(each).T for each in zip(*found, strict=True))
        return cls(depths, float(np.quantile(trials.depth, 0.98)), weights, shares, factors)

    def at(self, depth: Floats) -> tuple[list[Floats], Floats, Floats]:
        """The weights, shares and factors, which are linear between the classes of depth."""

        def along(table: Floats) -> Floats:
            return np.array([np.interp(depth, self.depths, row) for row in table])

        weights, factors = (
            [along(table) for table in self.weights],
            np.interp(depth, self.depths, self.factors),
        )
        if self.deepest:
            way = np.minimum(np.log(np.maximum(depth / self.deepest, 1)) / np.log(self.fallen_back), 1)
            fallen = way**2 * (3 - 2 * way)
            for table in weights:
                table *= 1 - fallen
                table[: len(self.safe)] += np.outer(self.safe, fallen)
            factors += fallen * (self.wider * np.maximum(factors, 1) - factors)
        return weights, along(self.shares), factors


def _prior(sds: Floats, rows: Ints) -> Floats:
    """Even, but for the regression. It faces long odds on few rows, and where kriging expects to beat it."""
    plain, regression = sds[: len(SAFE)].mean(axis=1)
    odds = (plain / regression) ** 10 * min(len(np.unique(rows)) / ROWS_TO_JUDGE, 1)
    return np.r_[1.0, np.clip(odds, 0.02, 1), np.ones(len(sds) - len(SAFE))]


def widened(prediction: Prediction, factors: Floats) -> Prediction:
    sd, latent_sd = (
        None if each is None else factors * each for each in (prediction.sd, prediction.latent_sd)
    )
    return replace(prediction, sd=sd, latent_sd=latent_sd)
