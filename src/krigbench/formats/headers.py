"""Finds the names of the columns in text: on a line, in a GSLIB header, or nowhere, as in bare XYZ."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from krigbench.errors import InputError, warn
from krigbench.formats.layout import Layout
from krigbench.formats.names import usual_axes

SEPARATORS = ("\t", ";", ",", "|", " ")
HEADER_WITHIN = 500
NUMERIC = re.compile(
    r"[-+−(]?[.,]?\d[\d.,\s]*(e[-+]?\d+)?[-)]?|[<>] ?\d[\d.,]*|\D?\d+ ?[°º].*", re.IGNORECASE
)
BARE = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?|nan?", re.IGNORECASE)
SHAPE = re.compile(r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING) ?Z?M? ?\(.* .*\)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The rows start below `line`, which counts from 1."""

    names: list[str]
    separator: str
    line: int


def count_numbers(fields: list[str]) -> int:
    """A shape in well-known text counts as two."""
    return sum(2 if SHAPE.fullmatch(field) else NUMERIC.fullmatch(field) is not None for field in fields)


def find_header(
    path: Path, lines: list[str], layouts: Sequence[Layout], as_sites: bool, separator: str | None = None
) -> Header:
    if not "".join(lines).strip():
        raise InputError(f"{path} is empty; it needs a line of column names and rows of data")
    separators = [separator] if separator else SEPARATORS
    found = _gslib(lines) or _bare(path, lines, layouts[-1], as_sites, separators)
    return found or _on_a_line(path, lines, layouts, separators)


def names_places(path: Path, lines: list[str], layouts: Sequence[Layout]) -> bool:
    """Whether text with commas has coordinates among its columns."""
    header = _on_a_line(path, lines, layouts, [","])
    return any(usual_axes(header.names, layout) for layout in layouts)


def _fields(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    with suppress(csv.Error):
        return [
            field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    return []


def _gslib(lines: list[str]) -> Header | None:
    """A title, the number of columns, and a line with the name of each (Deutsch and Journel's Geo-EAS)."""
    counted = re.fullmatch(r"\s*(\d{1,3})(\s[^,;]*)?", lines[1]) if len(lines) > 3 else None
    if not counted or not 2 <= (count := int(counted[1])) < len(lines) - 2:
        return None
    names, first = [line.strip() for line in lines[2 : 2 + count]], lines[2 + count].split()
    if len(first) != count or not all(map(BARE.fullmatch, first)):
        return None
    if any(not name or BARE.fullmatch(name.split()[0]) for name in names):
        return None
    # Geo-EAS puts the unit after the name, in a column of its own.
    return Header([re.split(r"\s{2,}|\t", name)[0] for name in names], " ", 2 + count)


def _bare(
    path: Path, lines: list[str], layout: Layout, as_sites: bool, separators: Sequence[str]
) -> Header | None:
    """Nothing but numbers. Its columns go by their numbers, unless they can only be x, y and a value."""
    rows = [(number, line) for number, line in enumerate(lines) if line.strip() and line[0] != "#"]
    for separator in separators if rows else ():
        fields = [
            _fields(line.replace("\t", " ") if separator == " " else line, separator) for _, line in rows
        ]
        width = len(fields[0])
        if (
            width < 2
            or not all(map(BARE.fullmatch, fields[0]))
            or any(len(row) != width for row in fields[:5])
        ):
            continue
        remarks = (_fields(line[1:], mark) for line in lines[: rows[0][0]] for mark in separators)
        if any(len(names) == width and (layout.x in names or usual_axes(names, layout)) for names in remarks):
            return None
        given = [name for name in (layout.x, layout.y, layout.value, *layout.predictors) if name]
        if width > 3 or (width == 2 and not as_sites) or any(map(str.isdecimal, given)):
            if not (layout.x or "").isdecimal() and not as_sites:
                raise InputError(
                    f"{path} has no line of column names above its {width} columns; add one, or give their "
                    "numbers, as in --x 1 --y 2 --value 3"
                )
            return Header([str(number + 1) for number in range(width)], separator, rows[0][0])
        names = [layout.x or "x", layout.y or "y", layout.value or "value"][:width]
        warn(f"{path} has no column names, so its {width} columns were read as {', '.join(names)}")
        return Header(names, separator, rows[0][0])
    return None


def _on_a_line(path: Path, lines: list[str], layouts: Sequence[Layout], separators: Sequence[str]) -> Header:
    named, guesses = [], []
    for separator in separators:
        found = above = None
        for number, line in enumerate(lines, 1):
            fields = _fields(line.removeprefix("#"), separator) if separator in line else []
            if len(fields) < 2:
                continue
            if any(usual_axes(fields, layout) for layout in layouts):
                # Remarks above the header can name coordinates, and so can units below it: degrees_east.
                remark = found is not None and lines[found.line - 1].startswith("#")
                if found is None or remark or sum(map(bool, fields)) > sum(map(bool, found.names)):
                    found = Header(fields, separator, number)
            elif count_numbers(fields) < 2:
                above = Header(fields, separator, number)
            elif not line.startswith("#"):
                if found:
                    # R's write.table gives no name to its column of row names.
                    unnamed = separator != "," and line[0] == '"' and len(fields) == len(found.names) + 1
                    return replace(found, names=["", *found.names]) if unnamed and fields[-1] else found
                guesses.append((count_numbers(fields), above))
                above = None
        named += [found] if found else []
    # With no coordinates in sight, the likeliest header lets the error list the columns.
    likely = named or [header for _, header in sorted(guesses, key=lambda guess: -guess[0]) if header]
    if not likely:
        raise InputError(
            f"{path} has no line of column names above rows of numbers; add one, such as x,y,value"
        )
    return likely[0]
