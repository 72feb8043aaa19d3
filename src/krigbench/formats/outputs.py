"""Checks where predictions are to go before any work is done, and writes them whole or not at all."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from krigbench.arrays import Floats
from krigbench.atomic import atomic_path, write_text
from krigbench.errors import FitError, InputError, warn
from krigbench.formats import names
from krigbench.formats.canvas import Band, Canvas, each_layer
from krigbench.formats.dimension import Dimension
from krigbench.formats.extra import require_extra
from krigbench.formats.grids import on_cells
from krigbench.formats.numbers import typed
from krigbench.formats.registry import BY_SUFFIX
from krigbench.formats.sites import Targets
from krigbench.formats.source import files_of

SUFFIXES = tuple(BY_SUFFIX)
TEXT_SUFFIXES = (".csv", ".tsv")
# The sites of one layer, and each band's result at them.
Layer = tuple[Targets, Mapping[str, Floats]]


def check_output(path: Path, flag: str, suffixes: Iterable[str] | None, inputs: Iterable[str | Path]) -> None:
    """Refuse a path that cannot be written, or that is an input under any name."""
    target = real_path(path)
    for source in (file for name in inputs for file in files_of(name)) if target.exists() else ():
        if target.samefile(source):
            raise InputError(f"{flag} {path} would overwrite the input {source}; choose another name")
    if target.exists() and not target.is_file():
        raise InputError(f"{flag} {path} is not an ordinary file; give the name of a file to write")
    if suffixes is not None and path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {', '.join(suffixes)}")
    if (kind := BY_SUFFIX.get(path.suffix.lower())) and kind.extra:
        require_extra(path, kind.extra)
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{flag} {path}: cannot write in {folder}; choose another folder")


def real_path(path: Path) -> Path:
    """Where a link leads, so that writing replaces the file and keeps the link."""
    return Path(os.path.realpath(path))


def fit_for(path: Path, sites: Targets) -> Targets:
    """The sites with cells if `path` is a raster, or with numbers for their text if it has types."""
    kind = BY_SUFFIX[path.suffix.lower()]
    if sites.crs is None and (kind.raster or kind.needs_points):
        warn(f"{path} has no reference system; give one with --crs")
    if not kind.raster:
        if sites.from_text and path.suffix.lower() not in TEXT_SUFFIXES:
            columns = pa.table(
                [typed(column) for column in sites.columns.columns], sites.columns.column_names
            )
            return replace(sites, columns=columns)
        return sites
    gridded = on_cells(sites)
    if gridded is None or gridded.cells is None:
        raise InputError(
            f"{path} is a raster, but the sites form no grid; write .csv, .parquet or .gpkg, or use --grid"
        )
    if gridded.cells.turned and not kind.needs_even_cells:
        raise InputError(f"{path} cannot hold cells that are rotated from north; write .tif instead")
    if kind.needs_even_cells and gridded.cells.placement() is None:
        raise InputError(f"{path} needs evenly spaced cells, and these are not; write .nc instead")
    return gridded


def require_room(path: Path, sites: Targets, results: int, dimensions: Sequence[Dimension]) -> None:
    """Refuse more bands or columns than the format holds."""
    kind = BY_SUFFIX[path.suffix.lower()]
    if kind.raster:
        count, what, other = results * math.prod(map(len, dimensions)), "bands", ".nc"
    else:
        count, what, other = results + sites.columns.num_columns + len(dimensions), "columns", ".parquet"
    if count > kind.most_fields:
        raise InputError(
            f"{path} holds {kind.most_fields:,} {what}, and these are {count:,}; write {other} instead"
        )


def image_of(sites: Targets, name: str, result: Floats) -> Floats:
    """A result in its cells. Observed cells keep their value in `mean` and draws, and are else no-data."""
    assert sites.cells is not None
    if name.startswith(("mean", "draw_")) and sites.known is not None:
        image = sites.known.copy()
    else:
        image = np.full(np.prod(sites.cells.shape), np.nan)
    image[sites.positions] = result
    return image.reshape(sites.cells.shape)


def write_results(
    path: Path,
    sites: Targets,
    bands: Sequence[Band],
    layers: Iterable[Layer],
    dimensions: Sequence[Dimension] = (),
    fixed: Sequence[Dimension] = (),
) -> None:
    """`sites` are from `fit_for`. Each layer is asked for only when the one before it is written."""
    kind, sidecars = BY_SUFFIX[path.suffix.lower()], None
    try:
        with atomic_path(real_path(path)) as temporary:
            if kind.raster:
                assert sites.cells is not None
                images = (
                    {name: image_of(own, name, each) for name, each in found.items()} for own, found in layers
                )
                sidecars = kind.write(
                    temporary, Canvas(sites.cells, sites.crs, bands, dimensions, fixed), images
                )
            else:
                tables = _tables(layers, dimensions, as_text=path.suffix.lower() in TEXT_SUFFIXES)
                content = (tables, sites.crs) if kind.needs_points else ((table for table, _ in tables),)
                kind.write(temporary, *content)
    except FitError:
        raise
    # The NetCDF library and GDAL report a full disk as a RuntimeError.
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot write {path} ({cause}); free some space, or choose another folder"
        ) from None
    for ending in kind.sidecars:
        path.with_name(path.name + ending).unlink(missing_ok=True)
    for ending, text in (sidecars or {}).items():
        write_text(path.with_name(path.name + ending), text)


def _tables(
    layers: Iterable[Layer], dimensions: Sequence[Dimension], as_text: bool
) -> Iterator[tuple[pa.Table, Any]]:
    """Each layer's rows, with its labels unless the sites have them already, and their places."""
    labels = [pa.chunked_array([dimension.labels]) for dimension in dimensions]
    labels = labels if as_text else [typed(column) for column in labels]
    for (sites, results), (index, _) in zip(layers, each_layer(dimensions), strict=True):
        columns = sites.columns
        for dimension, column, i in zip(dimensions, labels, index, strict=True):
            if not names.matching(sites.columns.column_names, dimension.name):
                columns = columns.append_column(dimension.name, pa.repeat(column[i], len(columns)))
        yield with_results(columns, results), sites.own if sites.shapes is None else sites.shapes


def with_results(columns: pa.Table, results: Mapping[str, Floats]) -> pa.Table:
    """The results keep their names, and a column of the sites that has one of them gives way."""
    taken: list[str] = []
    for name in columns.column_names:
        free = name
        while free in results or free in taken or (free != name and free in columns.column_names):
            free += "_site"
        if free != name:
            warn(f"the sites' own column {name!r} is written as {free!r}")
        taken.append(free)
    table = columns if taken == columns.column_names else columns.rename_columns(taken)
    for name, result in results.items():
        table = table.append_column(name, pa.array(result, from_pandas=True))
    return table
