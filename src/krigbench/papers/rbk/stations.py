"""The application in Pazdernik et al.: mean temperatures of April 1990 at US weather stations."""

from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon
from scipy.interpolate import BSpline

from krigbench.arrays import Bools, Floats
from krigbench.covariance import exponential
from krigbench.data.elevation import sample_elevations
from krigbench.data.files import Columns
from krigbench.data.r_files import read_object
from krigbench.data.simulate import gaussian_field, grid_coords
from krigbench.data.split import Split
from krigbench.data.us_stations import read_april_1990
from krigbench.papers.rbk.schema import StationData, UsStations

# Section 4.1: the degree and the degrees of freedom of each regression spline, in the order of our columns.
SPLINES = {"longitude": (3, 6), "latitude": (2, 4), "elevation": (3, 5)}


def make_split(dataset: StationData, files: tuple[Path, ...], fold: int) -> Split:
    stations, cells = read_us(*files) if isinstance(dataset, UsStations) else simulate(dataset)
    return split(dataset, stations, cells, fold)


def read_us(stations: Path, highs: Path, lows: Path, elevations: Path, states: Path) -> tuple[Floats, Floats]:
    """Longitude, latitude, elevation and temperature of the stations, and the first three on the grid."""
    prism = read_object(elevations)
    x, y = np.meshgrid(prism["x"], prism["y"], indexing="ij")
    cells = np.column_stack([x.ravel(), y.ravel(), np.ravel(prism["z"])])
    # The grid has values at sea and abroad too.
    inland = _in_states(cells[:, :2], states) & np.isfinite(cells[:, 2])
    return read_april_1990(stations, highs, lows), cells[inland]


def simulate(dataset: StationData) -> tuple[Floats, Floats]:
    """As `read_us`, for the demo: a lapse rate on real elevations, plus a field and noise."""
    rng = np.random.default_rng(dataset.seed)
    image, origin, step = sample_elevations(stride=8)
    field = gaussian_field(image.shape, step, lambda distance: exponential(distance, 0.08), rng)
    cells = np.column_stack([grid_coords(image.shape, origin, step), image.ravel()])
    chosen = rng.permutation(len(cells))[: dataset.stations]
    temperature = 16 - 0.0065 * cells[chosen, 2] + field.ravel()[chosen] + rng.normal(0, 0.4, len(chosen))
    return np.column_stack([cells[chosen], temperature]), cells


def split(dataset: StationData, stations: Floats, cells: Floats, fold: int) -> Split:
    held_out = np.zeros(len(stations), bool)
    if dataset.folds:
        order = np.random.default_rng(dataset.seed).permutation(len(stations))
        held_out[order[(fold - 1) * dataset.sites : fold * dataset.sites]] = True
    train, test = stations[~held_out], stations[held_out]
    truth = {"x": test[:, 0], "y": test[:, 1], "value": test[:, 3]}
    sites = _with_splines(test if dataset.folds else cells, train)
    return Split(_with_splines(train, train) | {"value": train[:, 3]}, sites, truth)


def spline_columns(name: str, at: Floats, observed: Floats) -> Columns:
    """With an intercept, a basis for the regression spline with knots at quantiles of `observed`.

    The variable itself stands in for the two end B-splines, so the fit runs on straight beyond the data.
    """
    degree, freedom = SPLINES[name]
    knots = np.pad(np.quantile(observed, np.linspace(0, 1, freedom - degree + 2)), degree, "edge")
    basis = BSpline(knots, np.eye(freedom + 1), degree)(np.clip(at, knots[0], knots[-1]))
    return {name: at} | {f"{name}_{column}": basis[:, column] for column in range(1, freedom)}


def _with_splines(rows: Floats, train: Floats) -> Columns:
    columns = {"x": rows[:, 0], "y": rows[:, 1]}
    for position, name in enumerate(SPLINES):
        columns |= spline_columns(name, rows[:, position], train[:, position])
    return columns


def _in_states(coords: Floats, states: Path) -> Bools:
    inside, (x, y) = np.zeros(len(coords), bool), coords.T.copy()
    for state in read_object(states)["geometry"]:
        for outer_ring, *_ in state:
            (west, south), (east, north) = outer_ring.min(axis=0), outer_ring.max(axis=0)
            near = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
            inside[near] |= Polygon(outer_ring).contains_points(coords[near])
    return inside
