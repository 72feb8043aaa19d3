"""Writes the sites' own columns with the predictions beside them."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from krigbench.arrays import Floats
from krigbench.errors import warn
from krigbench.formats.numbers import is_text

# What a spreadsheet would run. A sign before digits, as in -1.5e3 or a telephone number, is harmless.
FORMULA = r"(?is)^\s*([=@].|[+-].*([a-df-z(|!]|e\d*[^-+\d]))"
ROWS_AT_ONCE = 100_000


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


def write_parquet(path: Path, table: pa.Table, from_text: bool) -> None:
    import pyarrow.parquet as pq

    if from_text:
        table = pa.table([_typed(column) for column in table.columns], table.column_names)
    pq.write_table(table, path)


def write_delimited(path: Path, table: pa.Table, separator: str) -> None:
    """UTF-8 with decimal points, and quotes only where a cell needs them."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(separator.join(_cells(pa.array(table.column_names), separator).to_pylist()) + "\n")
        for batch in table.to_batches(ROWS_AT_ONCE):
            lines = pc.binary_join_element_wise(
                *(_cells(part, separator) for part in batch.columns), separator
            )
            file.writelines(f"{line}\n" for line in lines.to_pylist())


def _typed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text as numbers where nothing is lost. A code such as 007 stays text."""
    if (
        is_text(column)
        and not pc.any(pc.match_substring_regex(column, r"^(\+|-?0[\dxX])|^\d+[eE]\d")).as_py()
    ):
        text = pc.if_else(pc.is_in(column, pa.array(["", "NA"])), None, column)
        whole = pc.all(pc.match_substring_regex(text, r"^-?\d+$")).as_py()
        with suppress(pa.ArrowInvalid):
            if text.null_count < len(text):
                return pc.cast(text, pa.int64() if whole else pa.float64())
    return column


def _plain(cell: Any) -> str | None:
    return cell.hex() if isinstance(cell, bytes) else None if cell is None else str(cell)


def _cells(column: pa.Array, separator: str) -> pa.Array:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return pc.cast(column, pa.string()).fill_null("")
    if not is_text(column):
        column = pa.array([_plain(cell) for cell in column.to_pylist()], pa.string())
    text = pc.cast(column, pa.string()).fill_null("")
    formula = pc.match_substring_regex(text, FORMULA)
    if pc.any(formula).as_py():
        warn(
            "text that a spreadsheet would run as a formula now starts with '; Parquet output leaves it alone"
        )
        text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, f'["\r\n;\t{separator}]'), quoted, text)
