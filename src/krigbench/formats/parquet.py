"""Reads and writes a user's Parquet tables."""

from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from krigbench.errors import InputError
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import is_text
from krigbench.formats.source import Source
from krigbench.formats.table import Table
from krigbench.memory import require_memory


def read_parquet(path: Path, *layouts: Layout, as_sites: bool = False) -> Table:
    return Table(path, parquet_columns(Source(path, path)))


def parquet_columns(path: Source) -> pa.Table:
    try:
        with pq.ParquetFile(path.file) as file:
            cells = file.metadata.num_rows * file.metadata.num_columns
            require_memory(24 * cells, f"reading {path}", "keep fewer rows or columns")
            return file.read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged or cut short ({error}); copy or export it again") from None


def write_parquet(path: Path, table: pa.Table, from_text: bool) -> None:
    if from_text:
        table = pa.table([_typed(column) for column in table.columns], table.column_names)
    pq.write_table(table, path)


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
