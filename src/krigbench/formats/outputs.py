"""Checks where predictions are to go before any work is done, and writes them whole or not at all."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from krigbench.arrays import Floats
from krigbench.atomic import atomic_path
from krigbench.errors import InputError, warn
from krigbench.formats.extra import require_extra
from krigbench.formats.grids import on_cells
from krigbench.formats.observations import Targets
from krigbench.formats.registry import BY_SUFFIX

SUFFIXES = tuple(BY_SUFFIX)


def check_output(path: Path, flag: str, suffixes: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that is an input under any name."""
    target = real_path(path)
    for source in inputs:
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"{flag} {path} would overwrite the input {source}; choose another name")
    if target.exists() and not target.is_file():
        raise InputError(f"{flag} {path} is not an ordinary file; give the name of a file to write")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {', '.join(suffixes)}")
    if (kind := BY_SUFFIX.get(path.suffix.lower())) and kind.raster:
        require_extra(path, "raster")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{flag} {path}: cannot write in {folder}; choose another folder")


def real_path(path: Path) -> Path:
    """Where a link leads, so that writing replaces the file and keeps the link."""
    return Path(os.path.realpath(path))


def fit_for(path: Path, sites: Targets) -> Targets:
    """The sites, with cells if `path` is a raster."""
    if not (kind := BY_SUFFIX[path.suffix.lower()]).raster:
        return sites
    gridded = on_cells(sites)
    if gridded is None or gridded.cells is None:
        raise InputError(
            f"{path} is a raster, but the sites form no grid; write .csv or .parquet, or use --grid"
        )
    if kind.needs_even_cells and gridded.cells.placement() is None:
        raise InputError(f"{path} needs evenly spaced cells, and these are not; write .nc instead")
    if sites.crs is None:
        warn(f"{path} has no reference system; give one with --crs")
    return gridded


def image_of(sites: Targets, name: str, result: Floats) -> Floats:
    """A result in its cells. Observed cells keep their value in `mean`, and are no-data in the rest."""
    assert sites.cells is not None
    if name == "mean" and sites.known is not None:
        image = sites.known.copy()
    else:
        image = np.full(np.prod(sites.cells.shape), np.nan)
    image[sites.positions] = result
    return image.reshape(sites.cells.shape)


def write_results(path: Path, sites: Targets, results: Mapping[str, Floats], units: str | None) -> None:
    kind = BY_SUFFIX[path.suffix.lower()]
    try:
        with atomic_path(real_path(path)) as temporary:
            if kind.raster:
                images = {name: image_of(sites, name, result) for name, result in results.items()}
                kind.write(temporary, sites.cells, sites.crs, images, units)
            else:
                kind.write(temporary, with_results(sites.columns, results), sites.from_text)
    # The NetCDF library reports a full disk as a RuntimeError.
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot write {path} ({cause}); free some space, or choose another folder"
        ) from None
    for ending in kind.sidecars:
        path.with_name(path.name + ending).unlink(missing_ok=True)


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
