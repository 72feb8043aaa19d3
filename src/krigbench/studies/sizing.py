"""What a job's size depends on, where the config's counts of rows and sites do not tell."""

from functools import cache
from pathlib import Path

from scipy.spatial import cKDTree

from krigbench.data import files
from krigbench.geometry import EARTH_RADIUS_KM, unit_vectors
from krigbench.methods.tapering.covariance import exact_grid
from krigbench.methods.tapering.method import SMALL
from krigbench.methods.tapering.settings import TaperingSettings

# Conjugate gradients on a grid store no matrix, and take the memory of this many entries a row.
GRID_ENTRIES = 7


def tapered_row_entries(train: Path, rows: int, settings: TaperingSettings) -> float:
    """How many entries a row of the tapered matrix holds. Until `train` exists, this is a guess."""
    may_use_grid = settings.solver == "fft" or (
        settings.solver == "auto" and settings.estimator == "variogram" and rows > SMALL
    )
    if settings.taper_range is None:
        return min(rows, settings.neighbors)
    if not train.exists():
        return GRID_ENTRIES if may_use_grid else min(rows, 1000)
    within, on_grid = _measure(train, settings.taper_range, settings.geometry)
    return GRID_ENTRIES if may_use_grid and on_grid else within


@cache
def _measure(train: Path, taper_range: float, geometry: str) -> tuple[float, bool]:
    coords = files.coords_of(files.read_table(train, ("x", "y")))
    points = coords if geometry == "plane" else EARTH_RADIUS_KM * unit_vectors(coords)
    counts = cKDTree(points).query_ball_point(
        points[:: 1 + len(points) // 500], taper_range, return_length=True
    )
    return float(counts.mean()), geometry == "plane" and exact_grid(coords) is not None
