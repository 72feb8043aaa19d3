"""Divides a user's own file: the dataset of `kind: file`."""

import math
import warnings
from pathlib import Path

import numpy as np

from krigbench.arrays import Bools
from krigbench.data import folds
from krigbench.data.datasets import FileDataset
from krigbench.data.files import Columns
from krigbench.data.split import Split
from krigbench.errors import InputError, KrigbenchWarning, warn
from krigbench.formats.layout import Layout
from krigbench.formats.observations import Observations, read_held_out, read_observations


def read(dataset: FileDataset) -> tuple[Observations, Observations | None]:
    """The observations and those of the test file, once it is clear that they can be divided and scored."""
    layout = Layout(**dataset.model_dump(include=set(Layout.model_fields)))
    data = read_observations(Path(dataset.path).expanduser(), layout)
    test = read_held_out(Path(dataset.test).expanduser(), data) if dataset.test else None
    if dataset.transform == "log":
        for part in filter(None, (data, test)):
            part.require_positive()
    if test is None:
        folds.require_places(data.coords, dataset.folds or 0, dataset.path)
    elif not np.ptp(test.coords, axis=0).any():
        raise InputError(f"{dataset.test} holds a single place; scores need two or more")
    elif shared := np.isin(test.coords @ [1, 1j], data.coords @ [1, 1j]).sum():
        warn(
            f"{shared:,} of the {len(test.values):,} rows of {dataset.test} lie at places of {dataset.path}, "
            "which flatters the methods that follow the data closely"
        )
    return data, test


def sizes(dataset: FileDataset) -> tuple[int, int]:
    """About the most training rows and sites that a split can have."""
    # The split's log gets the warnings, once.
    with warnings.catch_warnings(action="ignore", category=KrigbenchWarning):
        data, test = read(dataset)
    rows = len(data.values)
    return rows, len(test.values) if test else math.ceil(rows / min(dataset.folds or 1, 3))


def split(dataset: FileDataset, fold: int) -> Split:
    """Fold number `fold`, counted from 1, or the data against the test file."""
    data, test = read(dataset)
    if test:
        train, truth = _columns(dataset, data), _columns(dataset, test)
    else:
        count = dataset.folds or 0
        if fold > count:
            raise InputError(f"{dataset.title} has {count} folds, so there is no fold {fold}")
        shape = dataset.split or folds.usual_shape(data.coords)
        held = folds.held_out(data.coords, shape, count, dataset.seed, data.geometry == "sphere")[fold - 1]
        train, truth = _columns(dataset, data, ~held), _columns(dataset, data, held)
    sites = {name: column for name, column in truth.items() if name != "value"}
    return Split(train, sites, {name: truth[name] for name in ("x", "y", "value")})


def _columns(dataset: FileDataset, data: Observations, rows: Bools | slice = slice(None)) -> Columns:
    values = np.log(data.values) if dataset.transform == "log" else data.values
    columns = {"x": data.coords[:, 0], "y": data.coords[:, 1], "value": values}
    for name, column in (data.covariates or {}).items():
        # A covariate may be called x or value, when the user's own coordinates and values are not.
        while name in columns:
            name += "_"
        columns[name] = column
    return {name: column[rows] for name, column in columns.items()}
