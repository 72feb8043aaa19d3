"""Divides each task into training and test rows. No rule here looks at a value."""

from pathlib import Path

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.covariance import matern
from krigbench.data import folds
from krigbench.data.elevation import sample_elevations
from krigbench.data.files import coords_of
from krigbench.data.r_files import read_object
from krigbench.data.simulate import grid_coords
from krigbench.data.split import Split
from krigbench.errors import InputError
from krigbench.geometry import SphereFrame
from krigbench.papers.suite.readers import READERS, Table, columns_of, stacked
from krigbench.papers.suite.schema import MaternField, Survey

SIDE_SHARE = 0.25
# That of `krigbench compare`, so that its folds of these data are ours.
SEED = 0


def make_split(task: Survey | MaternField, files: tuple[Path, ...], fold: int) -> Split:
    if isinstance(task, MaternField):
        return divide(_kaust(*files) if files else _simulated_field(task), task, fold)
    return divide(READERS[task.source](*files) if files else _simulated_survey(task), task, fold)


def divide(table: Table, task: Survey | MaternField, fold: int) -> Split:
    coords, on_sphere = coords_of(table.columns), task.geometry == "sphere"
    given = np.ones(len(coords), bool) if table.test is None else ~table.test
    if isinstance(task, Survey) and task.side:
        held = far_side(coords, given, on_sphere)
    elif isinstance(task, Survey) and task.folds:
        held = folds.held_out(coords, "blocks", task.folds, SEED, on_sphere)[fold - 1]
    elif table.test is None:
        raise InputError(f"{task.title} has no published test set; give it folds or side")
    else:
        held = table.test
    train = {name: column[given & ~held] for name, column in table.columns.items()}
    sites = {name: column[held] for name, column in table.columns.items() if name != "value"}
    return Split(train, sites, {name: table.columns[name][held] for name in ("x", "y", "value")})


def far_side(coords: Floats, given: Bools, on_sphere: bool) -> Bools:
    """Every row beyond the line that cuts off a quarter of the `given` ones.

    The quarter is the eastern one if those rows reach farther from west to east than from south to north,
    and otherwise the northern one. On the sphere, longitudes count from the centre of the rows.
    """
    if on_sphere:
        frame = SphereFrame.around(coords[given])
        coords = frame.turn(coords) * [np.cos(np.radians(frame.latitude)), 1]
    width, height = np.ptp(coords[given], axis=0)
    along = coords[:, 0 if width > height else 1]
    return along > np.quantile(along[given], 1 - SIDE_SHARE)


def _kaust(*files: Path) -> Table:
    return stacked(*(columns_of(read_object(path), "x", "y", "Measure") for path in files))


def _simulated_field(task: MaternField) -> Table:
    rng, count = np.random.default_rng(SEED), task.rows + task.sites
    x, y = rng.uniform(size=(2, count))
    correlation = matern(np.hypot(x - x[:, None], y - y[:, None]), task.range, task.smoothness)
    factor = np.linalg.cholesky(task.variance * correlation + task.nugget * np.eye(count))
    columns = {"x": x, "y": y, "value": factor @ rng.standard_normal(count)}
    return Table(columns, np.arange(count) >= task.rows)


def _simulated_survey(task: Survey) -> Table:
    """For the demo: skewed, positive values that grow with real elevations, which are not given."""
    rng = np.random.default_rng(SEED)
    image, origin, step = sample_elevations(stride=2)
    corner = image[:60, :40]
    chosen = rng.permutation(corner.size)[: task.rows + task.sites]
    x, y = grid_coords(corner.shape, origin, step)[chosen].T
    logs = (corner.ravel()[chosen] - corner.mean()) / corner.std() + rng.normal(0, 0.2, len(chosen))
    return Table({"x": x, "y": y, "value": 100 * np.exp(0.8 * logs)})
