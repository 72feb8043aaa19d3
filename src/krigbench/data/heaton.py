"""The files of the competition in Heaton et al. (2019)."""

from pathlib import Path

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.data.r_files import read_object
from krigbench.data.split import Split
from krigbench.prediction import Prediction


def read_split(path: str | Path) -> Split:
    return Split.of(*_read_grid(path))


def read_stored_predictions(predictions: str | Path, grid: str | Path) -> tuple[Floats, Prediction]:
    """The truth, and the authors' medians and limits, at the masked cells that have a truth."""
    _, values, masked = _read_grid(grid)
    truth = values[masked]
    median, lower, upper = np.loadtxt(predictions, delimiter=",", skiprows=1)[~np.isnan(truth)].T
    return truth[~np.isnan(truth)], Prediction.from_interval(median, lower, upper)


def _read_grid(path: str | Path) -> tuple[Floats, Floats, Bools]:
    table = read_object(path)[["Lon", "Lat", "TrueTemp", "MaskTemp"]].to_numpy(float, na_value=np.nan)
    return table[:, :2], table[:, 2], np.isnan(table[:, 3])
