"""Reads NetCDF by the CF conventions: grids, and also swaths and stations as lists of points."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats import names
from krigbench.formats.cells import require_cells
from krigbench.formats.dimension import Dimension, labels_of
from krigbench.formats.layout import Layout
from krigbench.formats.netcdf_axes import (
    Pair,
    Variables,
    attribute,
    is_coordinate,
    pairs_for,
    placing,
    plane_of,
)
from krigbench.formats.netcdf_values import unpacked
from krigbench.formats.source import Source
from krigbench.formats.table import Table

# What a coordinate says of itself that stays true in another file.
KEPT_ATTRIBUTES = ("units", "calendar", "standard_name", "long_name", "axis", "positive")


def read_netcdf(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    """The variables that the last layout asks for, unpacked and masked as their attributes say."""
    layout, heeded = layouts[-1], set[str]()
    with _opened(source) as variables:
        wanted, main = _wanted(source, variables, layout, as_sites)
        value, shown = (None if as_sites else main), variables.get(main or "")
        pairs = _pairs(source, variables, shown, layout)
        x, y = (variables[name] for name in pairs[0])
        lengths = {dim.name: dim.size for each in (y, x) for dim in each.get_dims()}
        sizes = {name: lengths[name] for each in (y, x) for name in plane_of(each)}
        if (count := np.prod(list(sizes.values()), dtype=float)) == 0:
            raise InputError(f"{source} has no cells; check how it was exported")
        require_cells(count, str(source), "crop it, or make its cells larger", len(wanted))
        for name in wanted.values():
            if not sizes.keys() <= {*variables[name].dimensions}:
                raise InputError(
                    f"{source}: {name!r} is not on the grid of {pairs[0][0]!r} and {pairs[0][1]!r}; "
                    f"a covariate on another grid is sampled if you give it as {name}={source}"
                )
        others = {
            d.name: d for name in wanted.values() for d in variables[name].get_dims() if d.name not in sizes
        }
        dimensions = tuple(_dimension(source, dim, variables) for dim in others.values())
        place = placing(
            source, variables, shown, pairs, lambda name: _layer(variables[name], sizes, {}, (), heeded)
        )

        def columns(opened: Variables, positions: Sequence[int]) -> pa.Table:
            at, found = dict(zip(others, positions, strict=True)), {}
            for column, name in ({axis: axis for axis in place.axes} | wanted).items():
                if np.dtype(opened[name].dtype).kind not in "iuf":
                    raise InputError(f"{source}: {name!r} does not hold numbers; name another variable")
                codes = layout.missing if name == value else layout.covariate_codes
                found[column] = _layer(opened[name], sizes, at, () if name in place.axes else codes, heeded)
            return pa.table(found)

        def read_layer(positions: Sequence[int]) -> pa.Table:
            with _opened(source) as again:
                return columns(again, positions)

        return Table(
            source.name,
            columns(variables, [0] * len(others)),
            axes=place.axes,
            crs=place.crs,
            axis_unit=place.axis_unit,
            raster=True,
            value=value,
            cells=place.cells,
            units=attribute(shown, "units") if value else None,
            dimensions=dimensions,
            read_layer=read_layer,
            heeded=heeded,
        )


@contextmanager
def _opened(source: Source) -> Iterator[Variables]:
    try:
        with netCDF4.Dataset(source.file.absolute()) as dataset:
            variables = _variables(dataset)
            # The library reads what is missing from a classic file as zeros.
            if dataset.data_model.startswith("NETCDF3"):
                stored = sum(each.size * each.dtype.itemsize for each in variables.values())
                if stored > source.file.stat().st_size:
                    raise OSError
            yield variables
    except (OSError, RuntimeError):
        raise InputError(f"{source} is damaged, cut short or not NetCDF; copy or export it again") from None


def _variables(group: Any, prefix: str = "") -> Variables:
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, child in group.groups.items():
        found |= _variables(child, f"{prefix}{name}/")
    return found


def _wanted(
    source: Source, variables: Variables, layout: Layout, as_sites: bool
) -> tuple[dict[str, str], str | None]:
    """The variables to read, under their columns' names, and the one whose grid they share."""
    every = list(variables)
    # A covariate that is not here may be in another file.
    wanted = {name: found[0] for name in layout.predictors if (found := names.matching(every, name))}
    if layout.error_variance is not None and not as_sites:
        wanted[layout.error_variance] = names.find(
            source.name, every, layout.error_variance, "--error-variance", "variable"
        )
    fields = _fields(variables, layout)
    if (given := source.part or (None if as_sites else layout.value)) is not None:
        among = every if names.matching(every, given) else fields or every
        main = names.find(source.name, among, given, "--value", "variable")
    elif as_sites:
        grids = {pairs[0]: name for name in fields if (pairs := pairs_for(variables, variables[name]))}
        return wanted, next(iter(wanted.values()), None) or (
            source.choose(list(grids.values()), "grid") if grids else None
        )
    else:
        choices = [name for name in fields if name not in wanted.values()]
        if len(choices) != 1:
            _pairs(source, variables, None, layout)
            listed = names.listing(choices or every)
            raise InputError(f"{source}: cannot tell which variable to predict; give --value one of {listed}")
        main = choices[0]
    return (wanted if as_sites else wanted | {main: main}), main


def _fields(variables: Variables, layout: Layout) -> list[str]:
    """The variables that are data over space, and not there to describe others."""
    auxiliary = {
        name
        for each in variables.values()
        for role in ("coordinates", "bounds", "ancillary_variables")
        for name in attribute(each, role).split()
    } | {layout.x, layout.y}
    candidates = [
        name
        for name, each in variables.items()
        if name not in auxiliary and each.ndim and not is_coordinate(each) and not names.is_label(name)
        if np.dtype(each.dtype).kind in "iuf" and each.dimensions != (each.name,)
    ]
    if layout.x in variables and layout.y in variables:
        plane = {*plane_of(variables[layout.x]), *plane_of(variables[layout.y])}
        return [name for name in candidates if plane <= {*variables[name].dimensions}]
    return [name for name in candidates if pairs_for(variables, variables[name])]


def _pairs(source: Source, variables: Variables, variable: Any | None, layout: Layout) -> list[Pair]:
    pairs = pairs_for(variables, variable)
    if pairs and layout.x is None and layout.y is None:
        return pairs
    if not pairs and variable is not None and not (layout.x and layout.y):
        raise InputError(
            f"{source}: found no coordinates along the dimensions of {variable.name!r} "
            f"({names.listing(variable.dimensions)}); name them with --x and --y"
        )
    x, y = pairs[0] if pairs else (None, None)
    return [
        names.find_axes(source.name, list(variables), Layout(x=layout.x or x, y=layout.y or y), "variable"),
        *pairs,
    ]


def _layer(
    variable: Any, sizes: Mapping[str, int], at: Mapping[str, int], codes: tuple[str, ...], heeded: set[str]
) -> Floats:
    """The variable at every cell, row by row, whatever the order of its dimensions."""
    index = tuple(slice(None) if dim in sizes else at.get(dim, 0) for dim in variable.dimensions)
    layer = unpacked(variable, index, codes, heeded)
    own = [dim for dim in variable.dimensions if dim in sizes]
    layer = layer.transpose([own.index(dim) for dim in sizes if dim in own])
    layer = layer.reshape([size if dim in own else 1 for dim, size in sizes.items()])
    return np.broadcast_to(layer, tuple(sizes.values())).flatten()


def _dimension(source: Source, dim: Any, variables: Variables) -> Dimension:
    """Without a coordinate, its layers count from 1."""
    if dim.size == 0:
        raise InputError(f"{source} has no layers along {dim.name!r}; check how it was exported")
    coordinate = next(
        (each for each in variables.values() if (each.name,) == each.dimensions == (dim.name,)), None
    )
    if coordinate is None or coordinate.size != dim.size:
        return Dimension.of(dim.name, [str(position + 1) for position in range(dim.size)])
    entries: Any = np.ma.getdata(coordinate[:])
    values = entries
    with suppress(ValueError, OverflowError, AttributeError, TypeError):
        if " since " in (units := attribute(coordinate, "units")):
            entries = netCDF4.num2date(values, units, attribute(coordinate, "calendar") or "standard")
    about = {key: attribute(coordinate, key) for key in KEPT_ATTRIBUTES if attribute(coordinate, key)}
    labels, seen = labels_of(list(entries)), Counter[str]()
    # Files that were joined can repeat a time.
    for position, label in enumerate(labels):
        seen[label] += 1
        labels[position] += f" ({seen[label]})" * (seen[label] > 1)
    return Dimension(dim.name, labels, values, about, range(dim.size))
