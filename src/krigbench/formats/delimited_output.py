"""Writes CSV and TSV that a spreadsheet opens safely."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from krigbench.errors import warn
from krigbench.formats.numbers import is_text

# What a spreadsheet would run. A sign before digits, as in -1.5e3 or a telephone number, is harmless.
FORMULA = r"(?is)^\s*([=@].|[+-].*([a-df-z(|!]|e\d*[^-+\d]))"
ROWS_AT_ONCE = 100_000


def write_csv(path: Path, tables: Iterable[pa.Table]) -> None:
    write_delimited(path, tables, ",")


def write_tsv(path: Path, tables: Iterable[pa.Table]) -> None:
    write_delimited(path, tables, "\t")


def write_delimited(path: Path, tables: Iterable[pa.Table], separator: str) -> None:
    """UTF-8 with decimal points, and quotes only where a cell needs them."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, table in enumerate(tables):
            if number == 0:
                file.write(separator.join(_cells(pa.array(table.column_names), separator).to_pylist()) + "\n")
            for batch in table.to_batches(ROWS_AT_ONCE):
                cells = (_cells(part, separator) for part in batch.columns)
                lines = pc.binary_join_element_wise(*cells, separator)
                file.writelines(f"{line}\n" for line in lines.to_pylist())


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
