"""Joins the predictions of several folds, each of which keeps its own distribution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.prediction import Prediction


@dataclass(frozen=True, kw_only=True)
class PooledPrediction(Prediction):
    """`fold` says, for each site, which of `folds` predicts it. Their transforms may differ."""

    folds: tuple[Prediction, ...]
    fold: Ints

    def pieces(self) -> Iterator[tuple[Bools, Prediction]]:
        return ((self.fold == number, piece) for number, piece in enumerate(self.folds))

    def at_score(self, score: Floats | float) -> Floats:
        values = score * np.ones(len(self.mean))
        for inside, piece in self.pieces():
            values[..., inside] = piece.at_score(values[..., inside])
        return values

    def score_of(self, values: Floats) -> Floats:
        scores = np.empty(len(self.mean))
        for inside, piece in self.pieces():
            scores[inside] = piece.score_of(values[inside])
        return scores

    def rows(self, chosen: Any) -> Prediction:
        plain, fold = super().rows(chosen), self.fold[chosen]
        folds = tuple(
            piece.rows((np.cumsum(inside) - 1)[chosen][inside[chosen]]) for inside, piece in self.pieces()
        )
        return PooledPrediction(plain.mean, plain.sd, folds=folds, fold=fold)


def pooled(folds: Sequence[Prediction]) -> Prediction:
    """The folds' sites one after another. A fold with no `parts` is the normal of its mean and `sd`."""
    mean, spreads = np.concatenate([each.mean for each in folds]), [each.sd for each in folds]
    if any(sd is None for sd in spreads):
        return Prediction(mean)
    sd = np.concatenate([sd for sd in spreads if sd is not None])
    if not any(each.parts for each in folds):
        return Prediction(mean, sd)
    pieces = tuple(each if each.parts else Prediction(each.mean, each.sd) for each in folds)
    fold = np.repeat(np.arange(len(folds)), [len(each.mean) for each in folds])
    return PooledPrediction(mean, sd, folds=pieces, fold=fold)
