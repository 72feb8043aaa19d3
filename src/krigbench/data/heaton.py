"""The files of the competition in Heaton et al. (2019)."""

from pathlib import Path

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.data.datasets import Mask
from krigbench.data.r_files import read_object
from krigbench.data.split import Split
from krigbench.prediction import Prediction


def read_split(path: str | Path, mask: Mask = "published") -> Split:
    coords, values, masked = _read_grid(path)
    return Split.of(coords, values, move_mask(coords, masked, mask))


def move_mask(coords: Floats, masked: Bools, mask: Mask) -> Bools:
    """Mirror the mask of a full grid from west to east, from north to south, or both: a half turn."""
    column, row = (np.unique(axis, return_inverse=True)[1] for axis in coords.T)
    image = np.zeros((column.max() + 1, row.max() + 1), bool)
    image[column, row] = masked
    axes = {"published": (), "flipped_x": (0,), "flipped_y": (1,), "turned": (0, 1)}[mask]
    return np.flip(image, axes)[column, row]


def read_stored_predictions(predictions: str | Path, grid: str | Path) -> tuple[Floats, Prediction]:
    """The truth, and the authors' medians and limits, at the masked cells that have a truth."""
    _, values, masked = _read_grid(grid)
    truth = values[masked]
    median, lower, upper = np.loadtxt(predictions, delimiter=",", skiprows=1)[~np.isnan(truth)].T
    return truth[~np.isnan(truth)], Prediction.from_interval(median, lower, upper)


def _read_grid(path: str | Path) -> tuple[Floats, Floats, Bools]:
    table = read_object(path)[["Lon", "Lat", "TrueTemp", "MaskTemp"]].to_numpy(float, na_value=np.nan)
    return table[:, :2], table[:, 2], np.isnan(table[:, 3])
