"""Reads a data frame, or the sp package's points, from R's .RData, .rda and .rds files."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import rdata

from krigbench.errors import InputError
from krigbench.formats.layout import Layout
from krigbench.formats.points import with_coordinates
from krigbench.formats.source import Source
from krigbench.formats.table import Table


def read_r_data(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            if source.start(1) == b"X":
                objects = {source.file.stem: rdata.read_rds(source.file)}
            else:
                objects = rdata.read_rda(source.file)
    # The library has no errors of its own.
    except (ValueError, EOFError, NotImplementedError, AssertionError, IndexError, KeyError, TypeError):
        raise InputError(f"{source} is damaged, or holds objects that only R reads; save it as CSV") from None
    tables = {
        str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame) or _is_sp(each)
    }
    found = tables[source.choose(list(tables), "table")]
    if _is_sp(found):
        system = np.ravel(found.proj4string.projargs).tolist()[0]
        return with_coordinates(_table(source, found.data), np.asarray(found.coords, float), system or None)
    return _table(source, found)


def _is_sp(found: Any) -> bool:
    return np.ravel(getattr(found, "class", "")).tolist()[0] in {
        "SpatialPointsDataFrame",
        "SpatialPixelsDataFrame",
    }


def _table(source: Source, frame: pd.DataFrame) -> Table:
    columns = []
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            columns.append(pa.array(column.to_numpy(np.float64, na_value=np.nan), from_pandas=True))
        elif any(isinstance(cell, list | np.ndarray) for cell in column[:1]):
            raise InputError(f"{source} has lists in {name!r}, as sf objects do; save it with sf::st_write")
        else:
            words = pa.array([None if pd.isna(cell) else str(cell) for cell in column], pa.string())
            columns.append(words.dictionary_encode() if column.dtype == "category" else words)
    return Table(source.name, pa.table(columns, [str(name) for name in frame.columns]))
