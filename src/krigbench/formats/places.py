"""Where the rows of a user's file lie, and in which reference system."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import InputError, warn
from krigbench.formats import angles, names
from krigbench.formats.crs import LONLAT, differ, in_grads, is_geographic
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import is_code, numbers
from krigbench.formats.table import Table, and_more
from krigbench.geometry import LAST_LONGITUDE
from krigbench.inputs import sentinels


@dataclass(frozen=True)
class Places:
    """The points of the observations' file, to whose system every other file is converted.

    `rows` says where in `table` each came from.
    """

    coords: Floats
    x: str
    y: str
    geometry: Literal["plane", "sphere"]
    crs: str | None
    layout: Layout
    table: Table
    rows: Ints


def searching(layout: Layout) -> Layout:
    """Of two pairs of coordinates, the layout that takes the one that its reference system describes."""
    projected = layout.crs is not None and not is_geographic(layout.crs)
    return layout.model_copy(update={"geometry": "plane"}) if projected else layout


def places_of(table: Table, layout: Layout, x: str, y: str, used: Bools) -> Places:
    coords, rows = coordinates(table, x, y, layout, used), np.flatnonzero(used)
    crs, named, on_globe = layout.crs or table.crs, in_degrees(table, x, y), not off_the_globe(coords).any()
    if differ(layout.crs, table.crs):
        warn(f"--crs replaced the reference system of {table.path}; it does not reproject the data")
    degrees = is_geographic(crs) if crs else named
    if crs and not degrees and layout.geometry == "sphere":
        raise InputError(f"{table.path}: its reference system is projected; leave out --geometry sphere")
    if layout.crs and not degrees and named and on_globe:
        raise InputError(
            f"{table.path} has longitude and latitude, but --crs is projected; "
            "--crs says what the data are in, so leave it out or project them first"
        )
    geometry = layout.geometry or ("sphere" if degrees else "plane")
    if geometry == "sphere":
        check_degrees(table, coords, rows, "check --crs" if crs else "use --geometry plane")
        if crs and in_grads(crs):
            warn(
                f"{table.path} is in grads, which the fit takes as degrees, so its kilometres are a tenth off"
            )
    # Degrees about a rotated pole lie on a sphere too, but nobody knows where.
    if crs is None and on_globe and table.axis_unit is None and (degrees or geometry == "sphere"):
        crs = LONLAT
    return Places(coords, x, y, geometry, crs, layout, table, rows)


def in_degrees(table: Table, x: str, y: str) -> bool:
    """Whether the columns' names, or the way in which they are written, say that they are degrees."""
    if table.axis_unit is not None:
        return False
    return names.are_degrees(x, y) or (angles.holds_angles(table, x) and angles.holds_angles(table, y))


def coordinates(table: Table, x: str, y: str, layout: Layout, used: Bools) -> Floats:
    """Of the `used` rows, which must all have a place."""
    columns = [
        angles.degrees(table, name, sides)
        if angles.holds_angles(table, name)
        else numbers(table, name, layout.decimal)
        for name, sides in ((x, "EW"), (y, "NS"))
    ]
    coords = np.column_stack([finite(table, *each, used) for each in zip((x, y), columns, strict=True)])
    if table.cells is None and len(coords) > 1:
        _refuse_codes(table, (x, y), coords, np.flatnonzero(used), layout)
    return coords


def placed(table: Table) -> Bools:
    """The cells of a raster that have coordinates."""
    assert table.axes is not None
    return np.isfinite(numbers(table, table.axes[0])) & np.isfinite(numbers(table, table.axes[1]))


def finite(table: Table, name: str, column: Floats, used: Bools) -> Floats:
    # Past this size a square overflows.
    if (wrong := used & ~(np.abs(column) < 1e150)).any():
        row = int(wrong.argmax())
        state = "missing" if np.isnan(column[row]) else f"{column[row]:g}"
        remedy = "mask the value there" if table.raster else "delete the row"
        raise table.error(row, f"{name!r} is {state}{and_more(wrong)}; fill it in, or {remedy}")
    return column[used]


def off_the_globe(coords: Floats) -> Bools:
    return (np.abs(coords[:, 0]) > LAST_LONGITUDE) | (np.abs(coords[:, 1]) > 90)


def check_degrees(table: Table, coords: Floats, rows: Ints, remedy: str = "give them in degrees") -> None:
    if not (wrong := off_the_globe(coords)).any():
        return
    if not off_the_globe(coords[:, ::-1]).any() and (wrong.sum() > 1 or len(coords) < 10):
        cause = "longitude and latitude look swapped; exchange --x and --y, or the columns' names"
    elif wrong.mean() < 0.2:
        cause = "correct it, or delete the row"
    else:
        cause = f"these look like metres, not degrees; {remedy}"
    longitude, latitude = coords[wrong][0]
    raise table.error(
        rows[wrong][0], f"longitude {longitude:.8g}, latitude {latitude:.8g} is not on the globe: {cause}"
    )


def _refuse_codes(table: Table, axes: tuple[str, str], coords: Floats, rows: Ints, layout: Layout) -> None:
    """A code for missing data is no place. Among the other points, though, it is a number like any other."""
    suspect = np.zeros(coords.shape, bool)
    for side, column in enumerate(coords.T):
        for code in layout.covariate_codes:
            if (coded := is_code(column, code)).any() and _stand_apart(column, coded):
                problem = f"{axes[side]!r} is {code}, which --missing declares missing{and_more(coded)}"
                raise table.error(rows[coded][0], f"{problem}; fill it in, or delete the row")
        for number, _ in sentinels(column):
            suspect[:, side] |= (column == number) & _stand_apart(column, column == number)
    if (origin := np.abs(coords).sum(axis=1) == 0).any() and any(
        _stand_apart(column, origin) for column in coords.T
    ):
        suspect[origin, 0] = True
    if suspect.any():
        both = suspect.all(axis=1)
        row = int((both if both.any() else suspect.any(axis=1)).argmax())
        problem = "the place {:.10g}, {:.10g} looks like a code for missing data".format(*coords[row])
        error = table.error(rows[row], f"{problem}; correct it, or delete the row")
        if both.any():
            raise error
        warn(str(error))


def _stand_apart(column: Floats, chosen: Bools) -> bool:
    others = column[~chosen]
    return len(others) > 2 and bool(np.abs(others - column[chosen][0]).min() > np.ptp(others) > 0)
