"""The ranking as CSV, as cells for the page, and as text for the terminal."""

import math
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from krigbench.reporting.own_data.report import SCORE_NAMES, Report

ABSENT = "–"


def as_csv(table: pd.DataFrame) -> str:
    # A spreadsheet would run a cell that starts like a formula.
    notes = [re.sub(r"^(?=\s*[=+@-])", "'", note) for note in table["note"]]
    return table.assign(note=notes).to_csv(index=False, float_format="%.6g", lineterminator="\n")


def cells(report: Report) -> list[dict[str, str]]:
    """For each method that finished, the text under each heading."""
    metric, finished = report.metric, report.finished
    others = [name for name in SCORE_NAMES if name != metric]
    show = {name: _formatter(finished[name].min()) for name in [metric, *others]}
    rows = []
    for row in finished.to_dict("records"):
        texts = {"Rank": ABSENT if pd.isna(row["rank"]) else str(row["rank"]), "Method": row["method"]}
        texts[_heading(metric)] = _with_interval(row, metric, show[metric])
        texts["Behind the leader"] = (
            ABSENT if texts["Rank"] == "1" else _with_interval(row, "behind", show[metric])
        )
        texts["Leads"] = _percent(row["leads"])
        texts |= {_heading(name): show[name](row[name]) for name in others}
        texts["Coverage"] = _percent(row["cvg"])
        rows.append(texts | {"Seconds": f"{row['seconds']:,.2f}", "Peak MB": f"{row['peak_mb']:,.0f}"})
    return rows


def original_cells(report: Report) -> list[dict[str, str]]:
    """After a log transform, the scores in the data's own units."""
    columns = {_heading(name): report.finished[f"{name}_original"] for name in ("rmse", "mae", "crps")}
    texts = {heading: column.map(_formatter(column.min())) for heading, column in columns.items()}
    return pd.DataFrame({"Method": report.finished["method"], **texts}).to_dict("records")


def as_text(report: Report, printable: Callable[[str], str]) -> list[str]:
    lines, width = [], max(len("Method"), *map(len, report.standings.table["method"]))
    headings = [_heading(report.metric), "CRPS" if report.metric != "crps" else "RMSE", "Coverage", "Seconds"]
    if rows := cells(report):
        rows.insert(0, {key: key for key in rows[0]})
    for row in rows:
        numbers = [row[key].rjust(max(len(other[key]) for other in rows)) for key in headings]
        lines.append(
            "  ".join([f"{row['Rank']:>4}", row["Method"].ljust(width), *numbers]).replace(ABSENT, "-")
        )
    for method, status, note in report.unfinished[["method", "status", "note"]].to_numpy():
        lines.append(f"      {method:<{width}}  {status}: {printable(note)}")
    return lines


def _heading(metric: str) -> str:
    return SCORE_NAMES[metric][0].upper() + SCORE_NAMES[metric][1:]


def _formatter(best: float) -> Callable[[float], str]:
    """The decimals that give the best score of a column four digits, so that the points line up."""
    decimals = 3 - math.floor(math.log10(best)) if 0 < best < math.inf else 3

    def show(number: float) -> str:
        if math.isnan(number):
            return ABSENT
        return f"{number:.3e}" if decimals > 7 or abs(number) >= 1e8 else f"{number:,.{max(decimals, 0)}f}"

    return show


def _with_interval(row: dict[Any, Any], column: str, show: Callable[[float], str]) -> str:
    if math.isnan(row[column]):
        return ABSENT
    return f"{show(row[column])} ({show(row[f'{column}_lower'])} to {show(row[f'{column}_upper'])})"


def _percent(share: float) -> str:
    return ABSENT if math.isnan(share) else f"{share:.0%}"
