"""Where a user asks for predictions, and the sites that this gives."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.areas import areas_in, with_blocks, with_points
from krigbench.formats.covariates import Covariates
from krigbench.formats.crs import differ
from krigbench.formats.grids import grid_over
from krigbench.formats.places import Places
from krigbench.formats.polygons import read_polygons
from krigbench.formats.selection import selected
from krigbench.formats.sites import Targets, read_like, sites_in
from krigbench.formats.table import ONLY_BAND, Table


@dataclass(frozen=True)
class Where:
    """The sites: those of `at` or `areas`, in the system `crs`; a grid of `step`; or a raster's gaps.

    `block` has the sides of a rectangle about each, over which to average.
    Sites that are not `predicted` only show where that will be, and need no covariates.
    """

    at: Path | None = None
    crs: str | None = None
    step: float | None = None
    mask: Path | None = None
    max_distance: float | None = None
    predicted: bool = True
    areas: Path | None = None
    block: tuple[float, float] | None = None

    @property
    def names_sites(self) -> bool:
        return (self.at, self.step, self.areas) != (None, None, None)

    def __post_init__(self) -> None:
        given = {"--at": self.at, "--grid": self.step, "--areas": self.areas}
        if len(flags := [flag for flag, each in given.items() if each is not None]) > 1:
            raise InputError(f"{flags[0]} and {flags[1]} both give the sites; keep one")
        if self.crs is not None and self.at is None and self.areas is None:
            raise InputError("--at-crs is the system of the file that --at names; give both, or use --crs")
        if self.block and self.at is None and self.step is None:
            raise InputError(
                "--block averages about the sites of --at or --grid; give one of them"
                + " in place of --areas, or leave --block out" * bool(self.areas)
            )
        if self.areas and (self.mask or self.max_distance is not None):
            raise InputError(
                f"{'--mask' if self.mask else '--max-distance'} leaves sites empty, but --areas averages "
                "over whole polygons; leave it out, and clip the polygons to what you want"
            )
        if self.max_distance is not None and not self.max_distance > 0:
            raise InputError(f"--max-distance must be above 0; got {self.max_distance:g}")


def read_sites(where: Where, like: Places, covariates: Covariates) -> tuple[Targets, Table | None]:
    """The sites, and their file if they have one of their own. To fill gaps, they are all the cells."""
    sites, table = _read_sites(where, like, covariates)
    if where.block:
        sites = with_blocks(sites, where.block, like)
    if sites.extents and (covariates.files or (covariates.names and table and table.cells)):
        sites = with_points(sites, like)
    return sites, table


def _read_sites(where: Where, like: Places, covariates: Covariates) -> tuple[Targets, Table | None]:
    needed = [name for name in covariates.names if name not in covariates.files]
    if where.areas is not None:
        polygons = read_polygons(where.areas, like.layout.encoding)
        lines = np.arange(len(polygons.shapes)) + 1
        table = Table(where.areas, polygons.columns, lines, crs=polygons.crs, heeded={"--encoding"})
        table = _in_system(_selected(table, like.layout.select), where.crs)
        for name in needed:
            if not names.matching(table.names, name):
                raise InputError(
                    f"{where.areas} has no attribute {name!r} with the covariate's mean in each area; "
                    f"add it, or name a raster of it, as in --covariates {name}=FILE"
                )
        return areas_in(table, polygons.shapes[np.asarray(table.lines) - 1], like), table
    if where.step is not None:
        if needed and where.predicted:
            raise InputError(
                f"--grid has no values of the covariate {needed[0]!r}; name a raster of it, as in "
                f"--covariates {needed[0]}=FILE, or give --at sites that have it"
            )
        return grid_over(like, where.step), None
    if where.at is None:
        if not like.table.raster:
            raise InputError(
                f"{like.table.path} is a table; say where to predict, with --at SITES or --grid STEP"
            )
        return sites_in(like.table, like, covariates), None
    layout = like.layout.model_copy(update={"covariates": tuple(needed), "classes": ()})
    table = _selected(read_like(where.at, like, layout, as_sites=True), layout.select)
    if table.raster and len(needed) == 1 and table.names[2:] == [ONLY_BAND] != needed:
        warn(f"took the only band of {table.path} as the covariate {needed[0]!r}")
        table = replace(table, columns=table.columns.rename_columns([*table.names[:2], *needed]))
    table = _in_system(table, where.crs)
    for name in needed if where.predicted else ():
        names.find(table.path, table.names, name, "--covariates", "variable" if table.raster else "column")
    return sites_in(table, like, covariates), table


def _in_system(table: Table, crs: str | None) -> Table:
    if differ(crs, table.crs):
        warn(f"--at-crs replaced the reference system of {table.path}; it does not reproject the sites")
    return replace(table, crs=crs or table.crs)


def _selected(table: Table, select: dict[str, str]) -> Table:
    if table.raster:
        return selected(table, select, keep_lone=True)
    # A table of sites may well have a column of the same name that means something else. It is not enough
    # that --select should match here, so the options that it heeds are not noted.
    try:
        chosen = selected(replace(table, heeded=set()), select)
    except InputError:
        return table
    if len(chosen) < len(table):
        warn(f"{table.path}: --select kept {len(chosen):,} of its {len(table):,} sites")
    return replace(chosen, heeded=table.heeded)
