"""Finds columns by the names that a user gives, or by the usual ones."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from krigbench.errors import InputError
from krigbench.formats.layout import Layout

LONGITUDE = ("lon", "longitude", "long", "lng", "longitud", "längengrad")
LATITUDE = ("lat", "latitude", "latitud", "breitengrad")
EASTING = ("x", "easting", "east", "eastings", "utmx", "utme", "xcoord", "xlocation", "rechtswert")
NORTHING = ("y", "northing", "north", "northings", "utmy", "utmn", "ycoord", "ylocation", "hochwert")
# With these a name is about a coordinate, and is not one, as in lat_error.
NOT_A_PLACE = {"err", "error", "sd", "std", "uncertainty", "accuracy", "min", "max", "rotated"}
# Words that leave a coordinate's meaning alone, as in decimalLongitude, POINT_X or lat_dd.
FILLER = {
    "decimal",
    "dec",
    "dd",
    "deg",
    "degrees",
    "wgs84",
    "coord",
    "coords",
    "coordinate",
    "point",
    "m",
    "km",
}
LABELS = {
    "",
    "id",
    "fid",
    "objectid",
    "index",
    "row",
    "no",
    "station",
    "site",
    "name",
    "date",
    "time",
    "year",
}


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> list[str]:
    """The words of a name, without its unit, case, punctuation and filler."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return [word for word in re.split(r"[\W_]+", folded(bare)) if word and word not in FILLER]


def stem(name: str) -> str:
    return "".join(words(name))


def is_label(name: str) -> bool:
    """Whether a column with this name says which row it is, or where, rather than what was measured."""
    known = {*LABELS, *LONGITUDE, *LATITUDE, *EASTING, *NORTHING}
    return (
        not name
        or stem(name) in known - {""}
        or folded(name).endswith(("_id", " id", "unnamed: 0"))
        or name.startswith("geometry_")
    )


def matching(names: Sequence[str], wanted: str) -> list[str]:
    return [name for name in names if name == wanted] or [n for n in names if folded(n) == folded(wanted)]


def listing(names: Sequence[str], most: int = 10) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def find(path: Path, names: Sequence[str], wanted: str, flag: str, kind: str = "column") -> str:
    """The file's own spelling of the name that `flag` asks for."""
    found = matching(names, wanted)
    if len(found) > 1:
        raise InputError(f"{path} has {len(found)} {kind}s named {wanted!r}; rename all but one")
    if not found:
        near = difflib.get_close_matches(wanted, names, n=1, cutoff=0.7)
        hint = f"did you mean {near[0]!r}?" if near else f"it has {listing(names)}"
        raise InputError(f"{path} has no {kind} {wanted!r} for {flag}; {hint}")
    return found[0]


def usual_axes(names: Sequence[str], layout: Layout) -> tuple[str, str] | None:
    """The columns of x and y: those that `layout` names, else a usual pair."""
    pairs = [(LONGITUDE, LATITUDE), (EASTING, NORTHING)]
    if layout.geometry == "plane":
        pairs.reverse()
    for pair in pairs:
        x, y = (
            matching(names, given) if given is not None else _usual(names, usual)
            for given, usual in zip((layout.x, layout.y), pair, strict=True)
        )
        if x and y:
            return x[0], y[0]
    for pair in pairs if layout.x is None and layout.y is None else ():
        # A lone letter or a direction says too little, as in accel_x or current_east.
        telling = ([word for word in usual if word not in {"x", "y", "east", "north"}] for usual in pair)
        if len(found := _longer_pairs(names, *telling)) == 1:
            return found[0]
    return None


def find_axes(path: Path, names: Sequence[str], layout: Layout, kind: str = "column") -> tuple[str, str]:
    for flag, given in (("--x", layout.x), ("--y", layout.y)):
        if given is not None:
            find(path, names, given, flag, kind)
    axes = usual_axes(names, layout)
    if axes is None:
        raise InputError(f"{path}: found no coordinates among {listing(names)}; name them with --x and --y")
    x, y = find(path, names, axes[0], "--x", kind), find(path, names, axes[1], "--y", kind)
    if x == y:
        raise InputError(f"{path}: --x and --y both name {x!r}; give each its own {kind}")
    if are_degrees(y, x):
        raise InputError(f"{path}: longitude and latitude are swapped; give --x {y!r} --y {x!r}")
    return x, y


def are_degrees(x: str, y: str) -> bool:
    """Whether these are the names of a longitude and a latitude."""
    return (stem(x) in LONGITUDE and stem(y) in LATITUDE) or (x, y) in _longer_pairs(
        [x, y], LONGITUDE, LATITUDE
    )


def _longer_pairs(names: Sequence[str], across: Sequence[str], up: Sequence[str]) -> list[tuple[str, str]]:
    """Names that differ only in the coordinate's word, as station_longitude and station_latitude do."""

    def others(name: str, usual: Sequence[str]) -> list[str] | None:
        rest = [word for word in words(name) if word not in usual]
        return rest if len(rest) == len(words(name)) - 1 and NOT_A_PLACE.isdisjoint(rest) else None

    firsts = {name: rest for name in names if (rest := others(name, across))}
    return [(x, y) for x, rest in firsts.items() for y in names if others(y, up) == rest]


def _usual(names: Sequence[str], usual: Sequence[str]) -> list[str]:
    # The plainest spelling wins, since R calls its column of row numbers "X".
    found = [name for name in names if stem(name) in usual]
    return sorted(found, key=lambda name: (name not in usual, folded(name) not in usual))
