"""Reads and writes NetCDF by the CF conventions: grids, and also swaths and stations as lists of points."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats import names
from krigbench.formats.cells import Cells, require_cells
from krigbench.formats.crs import LONLAT, parse_crs
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import blank_codes
from krigbench.formats.table import Table

Variables = dict[str, Any]


def read_netcdf(path: Path, *layouts: Layout, as_sites: bool = False) -> Table:
    """One layer of each variable that the last layout asks for, unpacked and masked as its attributes say."""
    try:
        with netCDF4.Dataset(path.absolute()) as source:
            variables = _variables(source)
            # The library reads what is missing from a classic file as zeros.
            if source.data_model.startswith("NETCDF3"):
                stored = sum(each.size * each.dtype.itemsize for each in variables.values())
                if stored > path.stat().st_size:
                    raise OSError
            return _table(path, variables, layouts[-1], as_sites)
    except (OSError, RuntimeError):
        raise InputError(f"{path} is damaged, cut short or not NetCDF; copy or export it again") from None


def write_netcdf(
    path: Path, cells: Cells, crs: str | None, images: Mapping[str, Floats], units: str | None
) -> None:
    system = parse_crs(crs) if crs else None
    if system and system.is_geographic:
        axes = {"lon": ("longitude", "degrees_east"), "lat": ("latitude", "degrees_north")}
    else:
        length = system.axis_info[0].unit_name.replace("metre", "m") if system else ""
        axes = {axis: (f"projection_{axis}_coordinate", length) for axis in "xy"}
    with netCDF4.Dataset(path.absolute(), "w") as target:
        target.Conventions = "CF-1.8"
        for (name, (meaning, unit)), letter, centres in zip(
            axes.items(), "XY", (cells.x, cells.y), strict=True
        ):
            target.createDimension(name, len(centres))
            axis = target.createVariable(name, "f8", (name,))
            axis.setncatts({"standard_name": meaning, "axis": letter} | ({"units": unit} if unit else {}))
            axis[:] = centres
        attributes = {"units": units} if units else {}
        if system:
            mapping = target.createVariable("crs", "i4")
            mapping.setncatts({"crs_wkt": system.to_wkt(), "spatial_ref": system.to_wkt()})
            mapping.assignValue(0)
            attributes["grid_mapping"] = "crs"
        for name, image in images.items():
            layer = target.createVariable(name, "f8", tuple(axes)[::-1], fill_value=np.nan, zlib=True)
            layer.setncatts(attributes)
            layer[:] = image


def _variables(group: Any, prefix: str = "") -> Variables:
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, child in group.groups.items():
        found |= _variables(child, f"{prefix}{name}/")
    return found


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)) if name in variable.ncattrs() else ""


def _in_degrees(variable: Any, direction: str) -> bool:
    return (
        re.fullmatch(rf"degrees?_?{direction[0]}({direction[1:]})?", _attribute(variable, "units").lower())
        is not None
    )


def _axes(path: Path, variables: Variables, layout: Layout) -> tuple[str, str]:
    def marked(letter: str, direction: str, usual: tuple[str, ...]) -> str | None:
        found = [
            name
            for name, each in variables.items()
            if each.ndim in {1, 2}
            and (
                _attribute(each, "axis") == letter.upper()
                or _attribute(each, "standard_name") == f"projection_{letter}_coordinate"
                or _in_degrees(each, direction)
                or names.stem(each.name) in usual
            )
        ]
        # A grid's own axes come before the two-dimensional longitudes that may go with them.
        return min(found, key=lambda name: variables[name].ndim, default=None)

    x = layout.x or marked("x", "east", names.LONGITUDE + names.EASTING)
    y = layout.y or marked("y", "north", names.LATITUDE + names.NORTHING)
    return names.find_axes(path, list(variables), Layout(x=x, y=y), "variable")


def _table(path: Path, variables: Variables, layout: Layout, as_sites: bool) -> Table:
    x, y = _axes(path, variables, layout)
    sizes = {dim.name: dim.size for name in (y, x) for dim in variables[name].get_dims()}
    spatial = [
        name for name, each in variables.items() if name not in {x, y} and sizes.keys() <= {*each.dimensions}
    ]
    wanted = {name: names.find(path, spatial, name, "--covariates", "variable") for name in layout.covariates}
    value = None
    if not as_sites:
        if (variance := layout.error_variance) is not None:
            wanted[variance] = names.find(path, spatial, variance, "--error-variance", "variable")
        value = _value(path, variables, [name for name in spatial if name not in wanted.values()], layout)
        wanted[value] = value
        known = {dim for name in wanted.values() for dim in variables[name].dimensions} - sizes.keys()
        if unknown := sorted(layout.select.keys() - known):
            raise InputError(
                f"{path}: {value!r} has no {unknown[0]!r} to --select; it has {names.listing(sorted(known))}"
            )
    count = np.prod(list(sizes.values()), dtype=float)
    if count == 0:
        raise InputError(f"{path} has no cells; check how it was exported")
    require_cells(count, str(path), "crop it, or make its cells larger", len(wanted))
    columns = {}
    for column, name in ({x: x, y: y} | wanted).items():
        codes = () if name in {x, y} else layout.missing if name == value else layout.covariate_codes
        columns[column] = _layer(path, variables, name, sizes, layout.select, codes)
    cells = None
    if variables[x].ndim == variables[y].ndim == 1 and len(sizes) == 2:
        width = variables[x].size
        cells = Cells(columns[x][:width], columns[y][::width])
    units = _attribute(variables[value], "units") if value else None
    crs = _crs(variables, x, y, [value] if value else spatial)
    return Table(path, pa.table(columns), axes=(x, y), value=value, cells=cells, crs=crs, units=units)


def _value(path: Path, variables: Variables, choices: list[str], layout: Layout) -> str:
    if layout.value is not None:
        return names.find(path, choices, layout.value, "--value", "variable")
    auxiliary = {
        name
        for each in variables.values()
        for role in ("coordinates", "bounds", "ancillary_variables")
        for name in _attribute(each, role).split()
    }
    data = [name for name in choices if name not in auxiliary and not names.is_label(name)]
    if len(data) != 1:
        among = names.listing(data or list(variables))
        raise InputError(f"{path}: cannot tell which variable to predict; give --value one of {among}")
    return data[0]


def _layer(
    path: Path,
    variables: Variables,
    name: str,
    sizes: dict[str, int],
    select: dict[str, str],
    codes: tuple[str, ...],
) -> Floats:
    """The variable at every cell, row by row, whatever the order of its dimensions."""
    variable = variables[name]
    if np.dtype(variable.dtype).kind not in "iuf":
        raise InputError(f"{path}: {name!r} does not hold numbers; name another variable")
    index = tuple(
        slice(None) if dim.name in sizes else _position(path, name, dim, variables.get(dim.name), select)
        for dim in variable.get_dims()
    )
    layer = np.ma.filled(np.ma.asarray(variable[index]).astype(np.float64), np.nan)
    if codes:
        variable.set_auto_maskandscale(False)
        layer[np.isnan(blank_codes(variable[index].astype(np.float64), codes))] = np.nan
    own = [dim for dim in variable.dimensions if dim in sizes]
    layer = layer.transpose([own.index(dim) for dim in sizes if dim in own])
    layer = layer.reshape([size if dim in own else 1 for dim, size in sizes.items()])
    return np.broadcast_to(layer, tuple(sizes.values())).ravel()


def _labels(size: int, coordinate: Any) -> list[str]:
    if coordinate is None or coordinate.shape != (size,):
        return [str(position + 1) for position in range(size)]
    with suppress(ValueError, OverflowError, AttributeError):
        if " since " in (units := _attribute(coordinate, "units")):
            dates = netCDF4.num2date(coordinate[:], units, _attribute(coordinate, "calendar") or "standard")
            return [date.isoformat() for date in np.ravel(np.asarray(dates))]
    return [str(label).removesuffix(".0") for label in coordinate[:]]


def _position(path: Path, name: str, dim: Any, coordinate: Any, select: dict[str, str]) -> int:
    """The layer whose label is the one asked for, or the only date that starts with it."""
    if dim.size == 1 and dim.name not in select:
        return 0
    if dim.size == 0:
        raise InputError(f"{path}: {name!r} has no layers along {dim.name!r}; check how it was exported")
    labels, wanted = _labels(dim.size, coordinate), select.get(dim.name, "").removesuffix(".0")
    start = re.escape(wanted.replace(" ", "T")) + "[-T:]"
    found = [i for i, label in enumerate(labels) if wanted and (label == wanted or re.match(start, label))]
    if len(found) != 1:
        matches = f", and {wanted!r} matches {len(found)}" if wanted else ""
        raise InputError(
            f"{path}: {name!r} has {dim.size} layers along {dim.name!r}, "
            f"{labels[0]} to {labels[-1]}{matches}; "
            f"choose one, as in --select {dim.name}={labels[0]}"
        )
    return found[0]


def _crs(variables: Variables, x: str, y: str, layers: list[str]) -> str | None:
    degrees = _in_degrees(variables[x], "east") and _in_degrees(variables[y], "north")
    for name in [*(_attribute(variables[layer], "grid_mapping") for layer in layers), "spatial_ref", "crs"]:
        if name in variables and (
            text := _attribute(variables[name], "crs_wkt") or _attribute(variables[name], "spatial_ref")
        ):
            with suppress(InputError):
                system = parse_crs(text)
                # A projection in metres describes neither longitudes nor axes in kilometres.
                in_km = _attribute(variables[x], "units").startswith(("km", "kilom"))
                if system.is_geographic or not (
                    degrees or (in_km and system.axis_info[0].unit_name != "kilometre")
                ):
                    return text
    return LONLAT if degrees else None
