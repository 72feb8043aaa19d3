"""Reads and writes a user's Parquet tables, and reads GeoParquet."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from krigbench.errors import InputError
from krigbench.formats import names
from krigbench.formats.features import parquet_features
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import numbers
from krigbench.formats.points import with_shapes, with_wkt
from krigbench.formats.source import Source
from krigbench.formats.table import Table
from krigbench.memory import require_memory


def read_parquet(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    """Columns with the names of coordinates give the place. Without them, the geometry does."""
    table = Table(source.name, parquet_columns(source))
    axes = next(filter(None, (names.usual_axes(table.names, layout) for layout in layouts)), None)
    if axes is None:
        features = parquet_features(source, table.columns)
        return with_shapes(table, features) if features else with_wkt(table)
    with suppress(InputError):
        if (features := parquet_features(source, table.columns)) and (
            own := with_shapes(table, features)
        ).axes:
            named, shown = ([numbers(own, name) for name in pair] for pair in (axes, own.axes))
            if np.allclose(named, shown, rtol=1e-6, equal_nan=True):
                return replace(table, axes=axes, crs=own.crs)
    return table


def parquet_columns(source: Source) -> pa.Table:
    try:
        with pq.ParquetFile(source.file) as file:
            cells = file.metadata.num_rows * file.metadata.num_columns
            require_memory(24 * cells, f"reading {source}", "keep fewer rows or columns")
            return file.read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{source} is damaged or cut short ({error}); copy or export it again") from None


def write_parquet(path: Path, tables: Iterable[pa.Table]) -> None:
    with ExitStack() as stack:
        writer = None
        for table in tables:
            writer = writer or stack.enter_context(pq.ParquetWriter(path, table.schema))
            writer.write_table(table)
