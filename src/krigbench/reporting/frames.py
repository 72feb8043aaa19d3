"""The tables that a notebook displays, as Markdown."""

import math
from typing import Any

import numpy as np
import pandas as pd

from krigbench.reporting.markup import markdown_table, number_text


def frame_table(table: pd.DataFrame | pd.Series) -> str:
    if isinstance(table, pd.Series):
        frame, columns = table.to_frame(table.name or "value"), [[_text(value) for value in table]]
    else:
        frame, columns = table, [_column(column) for _, column in table.items()]
    header = [_text(name) for name in frame.columns]
    # Row numbers say nothing.
    labelled = frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex)
    if labelled:
        header.insert(0, ", ".join(str(name) for name in frame.index.names if name is not None))
        columns.insert(0, [_text(label) for label in frame.index])
    return markdown_table(header, zip(*columns, strict=True), text_columns=int(labelled))


def _column(column: pd.Series) -> list[str]:
    """A column that the notebook has rounded keeps its decimal points in line."""
    if column.dtype.kind == "f":
        for decimals in range(5):
            if column.round(decimals).equals(column):
                return ["" if math.isnan(value) else f"{value:,.{decimals}f}" for value in column]
    return [_text(value) for value in column]


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return f"({', '.join(map(_text, value))})"
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else number_text(float(value), digits=4)
    return str(value)
