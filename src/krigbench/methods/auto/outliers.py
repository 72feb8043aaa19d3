"""Gross outliers: values that lie far beyond all their neighbours on every scale that `auto` might use."""

from dataclasses import replace

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.training import Training
from krigbench.transforms import Power

NEIGHBORS = 8
# In standard deviations. Under normal noise, fewer than one value in a million passes it.
GROSS = 5.0
# More than this share are no accidents, but the way that the data are.
MOST_SHARE = 0.05


def find_outliers(data: Training) -> Ints:
    """Rows of `data`. Two wild values side by side bear each other out, and so stay."""
    near, known = (
        NeighborSearch(data.points).others(data.points, np.arange(len(data)), NEIGHBORS),
        0.0 if data.errors is None else data.errors,
    )
    gross = (_excess(data.values, near, known) > GROSS) & (_excess(data.residuals, near, known) > GROSS)
    if gross.any() and data.values[~gross].min() >= 0 and np.ptp(data.values[~gross]) > 0:
        logs = Power.suiting(data.values[~gross], 0.0)
        gross &= (data.values < 0) | (_excess(replace(logs, top=None)(np.abs(data.values)), near) > GROSS)
    return np.flatnonzero(gross) if gross.mean() <= MOST_SHARE else np.empty(0, np.intp)


def set_aside(data: Training, rows: Ints) -> Training:
    """Each of `rows` gets its neighbours' median, with so large an error that it counts for nothing."""
    if len(rows) == 0:
        return data
    values, errors = data.values.copy(), np.zeros(len(data)) if data.errors is None else data.errors.copy()
    values[rows] = np.median(values[NeighborSearch(data.points).others(data.points, rows, NEIGHBORS)], axis=1)
    errors[rows] = 100 * values.var()
    return replace(data, values=values, errors=errors)


def _excess(values: Floats, near: Ints, known: Floats | float = 0.0) -> Floats:
    """How far each value passes its neighbours' range, over the larger of their spread and the usual one."""
    around = np.sort(values[near], axis=1)
    # A normal variable passes 1.645 standard deviations one time in ten.
    usual = np.quantile(np.abs(values - around[:, around.shape[1] // 2]), 0.9) / 1.645
    spread = np.sqrt(np.maximum(around.var(axis=1), usual**2) + known)
    beyond = np.abs(values - np.clip(values, around[:, 0], around[:, -1]))
    return beyond / spread if usual > 0 else np.zeros(len(values))
