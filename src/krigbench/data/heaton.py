"""The two grids of Heaton et al. (2019), which several studies share."""

from pathlib import Path

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.data.datasets import Mask
from krigbench.data.r_files import read_object
from krigbench.data.split import Split


def read_split(path: str | Path, mask: Mask = "published") -> Split:
    coords, values, masked = read_grid(path)
    return Split.of(coords, values, move_mask(coords, masked, mask))


def move_mask(coords: Floats, masked: Bools, mask: Mask) -> Bools:
    """Mirror the mask of a full grid from west to east, from north to south, or both: a half turn."""
    column, row = (np.unique(axis, return_inverse=True)[1] for axis in coords.T)
    image = np.zeros((column.max() + 1, row.max() + 1), bool)
    image[column, row] = masked
    axes = {"published": (), "flipped_x": (0,), "flipped_y": (1,), "turned": (0, 1)}[mask]
    return np.flip(image, axes)[column, row]


def read_grid(path: str | Path) -> tuple[Floats, Floats, Bools]:
    """Coordinates, true values, and which cells are masked."""
    table = read_object(path)[["Lon", "Lat", "TrueTemp", "MaskTemp"]].to_numpy(float, na_value=np.nan)
    return table[:, :2], table[:, 2], np.isnan(table[:, 3])
