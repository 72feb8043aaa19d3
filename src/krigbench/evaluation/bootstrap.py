"""How sure a ranking is. Nearby errors are alike, so the bootstrap resamples square blocks, not sites."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from krigbench.arrays import Floats, Ints
from krigbench.errors import InputError
from krigbench.evaluation import scores
from krigbench.evaluation.scores import LEVEL
from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame
from krigbench.prediction import Prediction

METRICS = scores.METRICS
FEWEST_BLOCKS = 12
# Each is the diagonal of the next. The last puts any ordinary site in a block of its own.
SIDES_PER_EXTENT = 2.0 ** (-np.arange(2, 25) / 2)
BLOCK_RULE = (
    "This is a block bootstrap. Blocks that are too small make the intervals too narrow, so we try many "
    "sizes and take the most cautious: the one that gives the MAE its largest standard error. A size must "
    f"leave the equivalent of {FEWEST_BLOCKS} full blocks or more (Kish's effective sample size)."
)


@dataclass(frozen=True)
class Ranking:
    """`table` has a row for each name and metric, best first, without the metrics that a name lacks.

    `value` lies in the 95% interval `lower` to `upper`. `behind` is the paired difference from the leader,
    with its interval `behind_lower` to `behind_upper`, and `leads` is the share of resamples that the name
    wins. Coverage is ranked, and `behind`, by its distance from 0.95.
    """

    table: pd.DataFrame
    block_side: float
    blocks: int


def rank(
    coords: Floats,
    truth: Floats,
    predictions: Mapping[str, Prediction],
    *,
    block_side: float | None = None,
    draws: int = 2000,
    seed: int = 0,
) -> Ranking:
    """Score each prediction of `truth`, with intervals that allow for spatial dependence.

    They show the luck of the test sites, given the fits. They do not show that of the training data.
    """
    _check(coords, truth, predictions)
    if block_side is None:
        errors = np.array([truth - prediction.mean for prediction in predictions.values()])
        block_side = choose_block_side(coords, np.abs(errors))
    elif not 0 < block_side < np.inf:
        raise InputError(f"the side of a block must be a positive number; got {block_side}")
    block = block_of(coords, block_side)
    sizes = np.bincount(block)
    counts = _resamples(len(sizes), draws, seed)
    sites = counts @ sizes
    drawn: dict[str, dict[str, Floats]] = {metric: {} for metric in METRICS}
    for name, prediction in predictions.items():
        for metric, loss in scores.losses(truth, prediction).items():
            mean = counts @ np.bincount(block, loss) / sites
            drawn[metric][name] = np.sqrt(mean) if metric == "rmse" else mean

    tail = _tail(_equal_blocks(sizes))
    parts = [_summary(metric, by_name, tail) for metric, by_name in drawn.items() if by_name]
    return Ranking(pd.concat(parts, ignore_index=True), block_side, len(sizes))


def ratio(
    coords: Floats, loss: Floats, baseline: Floats, *, draws: int = 2000, seed: int = 0
) -> tuple[float, float, float]:
    """The mean of `loss` over that of `baseline`, and the limits of its paired 95% interval."""
    value = float(loss.sum() / baseline.sum())
    # To first order, the ratio errs as the mean of this difference does.
    block = block_of(coords, choose_block_side(coords, (loss - value * baseline)[None]))
    sizes = np.bincount(block)
    counts, tail = _resamples(len(sizes), draws, seed)[1:], _tail(_equal_blocks(sizes))
    drawn = (counts @ np.bincount(block, loss)) / (counts @ np.bincount(block, baseline))
    lower, upper = np.quantile(drawn, [tail, 1 - tail])
    return value, float(lower), float(upper)


def on_a_map(lonlat: Floats) -> Floats:
    """Kilometres on a map about the data's centre, so that no block is cut by the dateline."""
    frame = SphereFrame.around(lonlat)
    turned = frame.turn(lonlat)
    if frame.regional:
        return frame.project(turned)
    return EARTH_RADIUS_KM * np.column_stack([np.radians(turned[:, 0]), np.sin(np.radians(turned[:, 1]))])


def block_of(coords: Floats, side: float) -> Ints:
    """For each site, the number of its block among those that hold any."""
    column, row = np.floor((coords - coords.min(axis=0)) / side).T
    return np.unique(column * (row.max() + 1) + row, return_inverse=True)[1]


def choose_block_side(coords: Floats, losses: Floats) -> float:
    """The most cautious side, by `BLOCK_RULE`. `losses` has a row for each method, and each counts alike."""
    # A hair more than the extent, or the outermost sites would get blocks of their own.
    extent = float(np.ptp(coords, axis=0).max()) * (1 + 1e-9) or 1.0
    centred = losses - losses.mean(axis=1, keepdims=True)
    spread = np.linalg.norm(centred, axis=1, keepdims=True)
    centred /= np.where(spread > 0, spread, 1.0)
    variances: dict[float, float] = {}
    for side in extent * SIDES_PER_EXTENT:
        block = block_of(coords, side)
        sizes = np.bincount(block)
        if _equal_blocks(sizes) >= FEWEST_BLOCKS:
            # Rounded, so that the order of the rows cannot decide between two sides that tie.
            variances[side] = round(sum(float(np.sum(np.bincount(block, row) ** 2)) for row in centred), 8)
        # Smaller blocks would only cost memory.
        if variances and len(sizes) > 1000:
            break
    return float(max(variances, key=variances.__getitem__, default=side))


def _check(coords: Floats, truth: Floats, predictions: Mapping[str, Prediction]) -> None:
    if not predictions:
        raise InputError("there are no predictions to rank")
    if len(truth) < 2 or coords.shape != (len(truth), 2):
        raise InputError(
            f"a ranking needs two or more test values, each with x and y; got {len(truth)} values"
        )
    if not (np.isfinite(coords).all() and np.isfinite(truth).all()):
        raise InputError("a test site lacks its value or a coordinate")
    scores.check_predictions(truth, predictions)


def _resamples(blocks: int, draws: int, seed: int) -> Floats:
    """How often each resample holds each block. Row 0 holds all once, and so gives the scores themselves."""
    if blocks < 2:
        raise InputError("all test sites lie in one block, so their scores have no interval")
    drawn = np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), draws)
    return np.vstack([np.ones(blocks), drawn])


def _equal_blocks(sizes: Ints) -> float:
    """Kish's effective number: how many blocks of equal size would weigh as these do."""
    return float(sizes.sum() ** 2 / np.sum(sizes**2))


def _tail(blocks: float) -> float:
    """The share of resamples beyond each limit. Under 2.5%, as few blocks give too narrow a bootstrap.

    This is the expanded percentile interval, which matches Student's t where the losses are normal.
    """
    freedom = max(blocks - 1, 1.0)
    return NormalDist().cdf(np.sqrt(1 + 1 / freedom) * stdtrit(freedom, (1 - LEVEL) / 2))


def _summary(metric: str, by_name: Mapping[str, Floats], tail: float) -> pd.DataFrame:
    values = np.array(list(by_name.values()))
    badness = np.abs(values - LEVEL) if metric == "cvg" else values
    behind = badness - badness[badness[:, 0].argmin()]
    wins = badness[:, 1:] == badness[:, 1:].min(axis=0)
    table = pd.DataFrame({"name": list(by_name), "metric": metric})
    table["rank"] = pd.Series(badness[:, 0]).rank(method="min").astype(int)
    table["value"] = values[:, 0]
    table["lower"], table["upper"] = np.quantile(values[:, 1:], [tail, 1 - tail], axis=1)
    table["behind"] = behind[:, 0]
    table["behind_lower"], table["behind_upper"] = np.quantile(behind[:, 1:], [tail, 1 - tail], axis=1)
    table["leads"] = (wins / wins.sum(axis=0)).mean(axis=1)
    return table.sort_values("rank", kind="stable")
