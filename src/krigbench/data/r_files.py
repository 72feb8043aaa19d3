"""Reads R's data files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rdata

from krigbench.arrays import Floats


def read_objects(path: str | Path) -> dict[str, Any]:
    """The objects in an .rda or .RData file, by name. One of class S4 has its slots as attributes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding|Missing constructor")
        return rdata.read_rda(Path(path))


def read_object(path: str | Path) -> Any:
    """The one object in such a file."""
    (found,) = read_objects(path).values()
    return found


def read_outline(path: str | Path) -> Floats:
    """Longitudes and latitudes of coasts or borders, with NaN between the pieces."""
    outline = read_object(path)
    return np.column_stack([np.ma.filled(outline[axis], np.nan) for axis in "xy"])
