"""Divides a user's own file: the dataset of `kind: file`."""

import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from krigbench import inputs
from krigbench.arrays import Bools, Floats
from krigbench.covariates import Coding
from krigbench.data import folds
from krigbench.data.datasets import FileDataset, Survey
from krigbench.data.files import Columns
from krigbench.data.split import Split
from krigbench.errors import InputError, KrigbenchWarning, warn
from krigbench.formats.covariates import named_files
from krigbench.formats.layout import Layout
from krigbench.formats.observations import Observations
from krigbench.formats.reading import Reading
from krigbench.formats.source import files_of
from krigbench.formats.where import Where
from krigbench.geometry import SphereFrame
from krigbench.transforms import choose


class Contents(NamedTuple):
    """The observations, those of any test file, and any sites that say where predictions are wanted."""

    data: Observations
    test: Observations | None
    sites: Floats | None


def inputs_of(dataset: FileDataset) -> list[Path]:
    """Every file that is read, such as the .dbf beside a shapefile."""
    named = [dataset.path, dataset.test, dataset.at, dataset.mask, *named_files(dataset)]
    return [file for name in named if name for file in files_of(Path(name).expanduser())]


def read(dataset: FileDataset) -> Contents:
    """It is clear afterwards that the observations can be divided and scored."""
    at, mask = (Path(name).expanduser() if name else None for name in (dataset.at, dataset.mask))
    where = Where(at, dataset.at_crs, dataset.grid, mask, predicted=False) if dataset.has_sites else None
    layout = Layout(**dataset.model_dump(include=set(Layout.model_fields)))
    reading = Reading(Path(dataset.path).expanduser(), layout, where)
    data = reading.only_layer()
    test = reading.held_out(Path(dataset.test).expanduser(), data) if dataset.test else None
    for part in filter(None, (data, test)):
        part.require_support(dataset.transform)
        # For their warnings, about codes such as -9999 and about a floor under the logarithm.
        inputs.read_values(part.values, len(part.values), None)
        regressors(part, data)
        if dataset.transform == "log":
            choose("log", part.values, np.ones((len(part.values), 1)))
    if test is None:
        folds.require_places(data.coords, dataset.folds or 0, dataset.path)
    elif not np.ptp(test.coords, axis=0).any():
        raise InputError(f"{dataset.test} holds a single place; scores need two or more")
    elif shared := np.isin(test.coords @ [1, 1j], data.coords @ [1, 1j]).sum():
        warn(
            f"{shared:,} of the {len(test.values):,} rows of {dataset.test} lie at places of {dataset.path}, "
            "which flatters the methods that follow the data closely"
        )
    if test and dataset.seed:
        warn("--seed had no effect, since a test file takes the place of the folds")
    reading.warn_of_idle_options()
    return Contents(data, test, _wanted(reading, data))


def regressors(part: Observations, like: Observations) -> Columns:
    """The covariates as numbers, with a column of 0 and 1 for each class of `like` but its commonest."""
    try:
        coding = Coding.of(like.covariates, np.ones(len(like.values), bool))
        matrix = coding.matrix(part.covariates, np.ones(len(part.values), bool))
    except InputError as error:
        raise InputError(f"{part.table.path}: {error}") from None
    return dict(zip(coding.columns, matrix.T, strict=True))


def survey(dataset: FileDataset) -> Survey:
    # The split's log gets the warnings, once.
    with warnings.catch_warnings(action="ignore", category=KrigbenchWarning):
        data, test, _ = read(dataset)
    rows, on_sphere = len(data.values), data.geometry == "sphere"
    sites = len(test.values) if test else math.ceil(rows / min(dataset.folds or 1, 3))
    return Survey(rows, sites, on_sphere, on_sphere and SphereFrame.around(data.coords).regional)


def split(dataset: FileDataset, fold: int) -> Split:
    """Fold number `fold`, counted from 1, or the data against the test file."""
    data, test, wanted = read(dataset)
    if test:
        train, truth = _columns(dataset, data, data), _columns(dataset, test, data)
    else:
        count = dataset.folds or 0
        if fold > count:
            raise InputError(f"{dataset.title} has {count} folds, so there is no fold {fold}")
        shape, on_sphere = dataset.split or folds.usual_shape(data.coords, wanted), data.geometry == "sphere"
        held = folds.held_out(data.coords, shape, count, dataset.seed, on_sphere, wanted)[fold - 1]
        train, truth = _columns(dataset, data, data, ~held), _columns(dataset, data, data, held)
    sites = {name: column for name, column in truth.items() if name != "value"}
    return Split(train, sites, {name: truth[name] for name in ("x", "y", "value")})


def _wanted(reading: Reading, data: Observations) -> Floats | None:
    if (sites := reading.sites) is None:
        return None
    wanted = sites.wanted & ~np.isin(sites.rows, data.rows) if reading.fills_gaps else sites.wanted
    if not wanted.any():
        raise InputError(
            f"{data.table.path} has no cell to fill inside the mask; give --at, or leave out --mask"
        )
    return sites.coords[wanted]


def _columns(
    dataset: FileDataset, data: Observations, like: Observations, rows: Bools | slice = slice(None)
) -> Columns:
    values = np.log(data.values) if dataset.transform == "log" else data.values
    columns = {"x": data.coords[:, 0], "y": data.coords[:, 1], "value": values}
    for name, column in regressors(data, like).items():
        # A covariate may be called x or value, when the user's own coordinates and values are not.
        while name in columns:
            name += "_"
        columns[name] = column
    return {name: column[rows] for name, column in columns.items()}
