"""Reads each real dataset as one table, with the rows of its published test set if it has one."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from krigbench.arrays import Bools
from krigbench.covariates import Coding
from krigbench.data import canopy
from krigbench.data.files import Columns
from krigbench.data.r_files import read_object, read_objects
from krigbench.data.us_stations import read_april_1990


class Table(NamedTuple):
    """`columns` are x, y, value and any covariates."""

    columns: Columns
    test: Bools | None = None


def stacked(train: Columns, test: Columns) -> Table:
    columns = {name: np.r_[train[name], test[name]] for name in train}
    return Table(columns, np.arange(len(columns["x"])) >= len(train["x"]))


def columns_of(table: Any, x: str, y: str, value: str, *covariates: str) -> Columns:
    names = {"x": x, "y": y, "value": value} | {name: name for name in covariates}
    return {ours: np.asarray(table[theirs], dtype=float) for ours, theirs in names.items()}


def _points(points: Any, value: str) -> Columns:
    """Of a SpatialPointsDataFrame of the R package sp."""
    x, y = np.asarray(points.coords, dtype=float).T
    return {"x": x, "y": y, "value": points.data[value].to_numpy(float)}


def _sic97(path: Path) -> Table:
    found = read_objects(path)
    given = found["sic_full"].data["ID"].isin(found["sic_obs"].data["ID"])
    return Table(_points(found["sic_full"], "rainfall"), ~given.to_numpy(bool))


def _sic2004(value: str, path: Path) -> Table:
    found = read_objects(path)
    # Despite its name, sic.val holds the training data.
    return stacked(*(columns_of(found[name], "x", "y", value) for name in ("sic.val", "sic.test")))


def _walker(path: Path) -> Table:
    """The test set is every cell of the exhaustive grid that was not sampled."""
    found = read_objects(path)
    samples, image = _points(found["walker"], "V"), found["walker.exh"]
    width, height = np.asarray(getattr(image.grid, "cells.dim"), dtype=int)
    row, column = np.divmod(np.arange(width * height), width)
    cells = {"x": column + 1.0, "y": 1.0 * (height - row), "value": image.data["V"].to_numpy(float)}
    sampled = np.isin(cells["x"] + 1j * cells["y"], samples["x"] + 1j * samples["y"])
    return stacked(samples, {name: column[~sampled] for name, column in cells.items()})


def _meuse(covariates: list[str], path: Path) -> Table:
    table = read_object(path)
    given, every_row = table[covariates], np.ones(len(table), bool)
    # A split holds numbers, so each class is stored as its indicators.
    coding = Coding.of(given, every_row)
    coded = dict(zip(coding.columns, coding.matrix(given, every_row).T, strict=True))
    return Table(columns_of(table, "x", "y", "zinc") | coded)


def _rainfall(path: Path) -> Table:
    return Table(columns_of(read_object(path), "longitude", "latitude", "precip", "elevation"))


def _argo(path: Path) -> Table:
    columns = columns_of(read_object(path), "lon", "lat", "temp100")
    # The file's longitudes run from 20 to 380.
    return Table(columns | {"x": (columns["x"] + 180) % 360 - 180})


def _bcef(path: Path) -> Table:
    split = canopy.read_split(path)
    return stacked(split.train, split.sites | split.truth)


def _us_temperatures(*paths: Path) -> Table:
    x, y, elevation, value = read_april_1990(*paths).T
    return Table({"x": x, "y": y, "value": value, "elevation": elevation})


READERS: dict[str, Callable[..., Table]] = {
    "sic97": _sic97,
    "sic2004": partial(_sic2004, "dayx"),
    "sic2004_release": partial(_sic2004, "joker"),
    "walker": _walker,
    "meuse": partial(_meuse, []),
    "meuse_covariates": partial(_meuse, ["dist", "soil", "ffreq"]),
    "rainfall": _rainfall,
    "argo": _argo,
    "bcef": _bcef,
    "us_temperatures": _us_temperatures,
}
