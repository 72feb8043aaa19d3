"""Reads CSV and its relatives as people and spreadsheets save them. Every cell stays text."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from krigbench.arrays import Ints
from krigbench.errors import InputError, warn
from krigbench.formats import signatures
from krigbench.formats.headers import HEADER_WITHIN, NUMERIC, Header, count_numbers, find_header
from krigbench.formats.layout import Layout
from krigbench.formats.names import usual_axes
from krigbench.formats.numbers import MISSING_WORDS, numbers
from krigbench.formats.source import TEXT_COPIES, Source
from krigbench.formats.table import Table
from krigbench.memory import require_memory

SUMMARY = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|mean|average", re.IGNORECASE)
UNIT = re.compile(r"[(\[].*[)\]]|°.?|%|[mµk]?g/\w+|[kcm]?m(/s)?|K|ppm|deg(rees?)?_?[CF]?|[Uu]nits?")


def read_delimited(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    require_memory(
        TEXT_COPIES * source.file.stat().st_size, f"reading {source}", "use Parquet, or fewer rows"
    )
    text = _decode(source, layouts[0].encoding).replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    # Blanked rather than removed, so that lines keep their numbers.
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    # Programs for DOS end a file so.
    table = table_in(source.name, text.removesuffix("\x1a"), layouts, as_sites)
    table.heeded.add("--encoding")
    return table


def table_in(
    path: Path, text: str, layouts: Sequence[Layout], as_sites: bool, separator: str | None = None
) -> Table:
    """The table under the line that names the coordinates, as any of `layouts` would have them."""
    # A cell may hold a whole polygon.
    csv.field_size_limit(2**31 - 1)
    header = find_header(path, text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN], layouts, as_sites, separator)
    body = "".join(text.split("\n", header.line)[header.line :]).rstrip("\n ")
    columns, lines = _split_quickly(body, header) or _split_with_care(path, body, header)
    columns = [pc.utf8_trim_whitespace(column) for column in columns]
    filled = [pc.not_equal(column, "").to_numpy() for column in columns]
    kept = [i for i, name in enumerate(header.names) if name or filled[i].any()]
    cells = pa.table([columns[i] for i in kept], [header.names[i] for i in kept])
    rows = np.logical_or.reduce(filled)
    table = Table(path, cells.filter(rows), lines[rows], "line", header.separator, heeded={"--decimal"})
    if axes := next(filter(None, (usual_axes(table.names, layout) for layout in layouts)), None):
        return _without_units_and_totals(table, axes[0]) if len(table) > 1 else table
    from krigbench.formats.points import with_wkt

    return with_wkt(table)


def _decode(source: Source, encoding: str | None) -> str:
    content = source.file.read_bytes()
    if encoding is None or content.startswith(tuple(signatures.BYTE_ORDER_MARKS)):
        encoding = signatures.wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8").removeprefix("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; give --encoding a name such as cp1252") from None
    except UnicodeError:
        if encoding is not None:
            raise InputError(
                f"{source} is not valid {encoding}; save it as UTF-8, or give --encoding"
            ) from None
    warn(f"{source} is not UTF-8, so it was read as Windows-1252; if its letters look wrong, give --encoding")
    # Only the bytes that are not UTF-8, as a file edited on two systems holds both kinds.
    letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8-sig", "surrogateescape").translate(letters)


def _split_quickly(body: str, header: Header) -> tuple[list[pa.ChunkedArray], Ints] | None:
    """The columns, if every line is one whole row."""
    if header.separator == " " or ' "' in body or body.startswith("#") or "\n#" in body:
        return None
    names = [str(i) for i in range(len(header.names))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=header.separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    whole = table.num_rows == body.count("\n") + 1
    return (table.columns, header.line + 1 + np.arange(table.num_rows)) if whole else None


def _split_with_care(path: Path, body: str, header: Header) -> tuple[list[pa.ChunkedArray], Ints]:
    records = _records(path, body, header)
    pieces: list[list[pa.Array]] = [[] for _ in header.names]
    lines: list[int] = []
    while batch := list(itertools.islice(records, 50_000)):
        lines += [line for line, _ in batch]
        for piece, cells in zip(pieces, zip(*(fields for _, fields in batch), strict=True), strict=True):
            piece.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(piece, pa.string()) for piece in pieces], np.array(lines, np.intp)


def _records(path: Path, body: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line, as wide as the header."""
    source = list(io.StringIO(body))
    if header.separator == " ":
        source = [line.replace("\t", " ").strip() + "\n" for line in source]
    reader = csv.reader(source, delimiter=header.separator, skipinitialspace=True)
    width, start, short = len(header.names), 0, []
    try:
        for fields in reader:
            line = header.line + start + 1
            if reader.line_num > start + 1:
                # A quote that is never closed would swallow the rows below it.
                list(csv.reader(source[start : reader.line_num], reader.dialect, strict=True))
            comment = source[start].startswith("#") and (len(fields) != width or count_numbers(fields) < 2)
            start = reader.line_num
            if comment or not "".join(fields).strip():
                continue
            if "".join(fields[width:]).strip():
                raise InputError(
                    f"{path}, line {line}: {len(fields)} fields under {width} column names; name each one, "
                    f"and put quotes around any text or number that holds {header.separator!r}"
                )
            if any(header.names[len(fields) :]):
                short.append(line)
            yield line, (fields + [""] * width)[:width]
    except csv.Error:
        raise InputError(f"{path}, line {header.line + start + 1}: a quote is not closed; close it") from None
    if short:
        warn(
            f"{path}, line {short[0]}: too few fields (in {len(short)} rows); took the last columns as empty"
        )


def _without_units_and_totals(table: Table, x: str) -> Table:
    assert table.lines is not None
    first, last = ([column[row].as_py() for column in table.columns.columns] for row in (0, -1))
    position = table.names.index(x)
    start, stop = 0, len(table)
    if _holds_units(first, position):
        warn(str(table.error(0, "skipped this row, which seems to hold units")))
        start = 1
    if any(SUMMARY.fullmatch(cell) for cell in last) and _sums_up(table, start, position):
        warn(str(table.error(-1, "skipped this row, which seems to hold totals")))
        stop -= 1
    return replace(table, columns=table.columns[start:stop], lines=table.lines[start:stop])


def _holds_units(cells: list[str], position: int) -> bool:
    if count_numbers(cells) or re.search(r"\d", cells[position]):
        return False
    # A site that has a name and no place is an error, not a row of units.
    placed = cells[position].lower() not in MISSING_WORDS
    return placed or not "".join(cells).strip("-") or any(map(UNIT.fullmatch, cells))


def _sums_up(table: Table, start: int, position: int) -> bool:
    """Whether the last row has no x of its own. A station may well be called Total."""
    assert table.lines is not None
    column = table.columns.select([position])[start:]
    if not NUMERIC.fullmatch(last := column[0][-1].as_py()) or re.search("[°º]", last):
        return not re.search(r"\d", last)
    x = numbers(replace(table, columns=column, lines=table.lines[start:]), table.names[position])
    return bool(np.isclose(x[-1], [np.nansum(x[:-1]), np.nanmean(x[:-1])], rtol=1e-3).any())
