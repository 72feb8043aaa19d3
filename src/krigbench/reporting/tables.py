"""A paper's table, with the published values beside ours, as CSV, Markdown, LaTeX and terminal text."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from krigbench.atomic import write_text
from krigbench.evaluation.comparison import span_of, values_of, write_csv
from krigbench.evaluation.scoring import COSTS
from krigbench.reporting.latex import latex_table
from krigbench.reporting.markup import listed, markdown_table, markdown_text
from krigbench.studies.plan import Plan, Run

HEADINGS = {
    "pmcc_proper": "Proper PMCC",
    "semivariogram": "Lag-1 semivariogram",
    "minutes": "Minutes",
    "cpu_minutes": "CPU minutes",
    "mean_error": "Mean",
    "variance_error": "Variance",
    "nugget_error": "Nugget",
    "range_error": "Range",
    "cores": "Cores",
    "peak_mb": "Peak MB",
}
DECIMALS = {"cores": 0, "peak_mb": 0, "rste": 4, "semivariogram": 4}
MARKS = {"better": "+", "worse": "!"}
IN_DATA_UNITS = {"mae", "rmse", "crps", "int", "rste"}
BRACKETS = "Ours, with the published value in brackets."
RECONSTRUCTED = (
    "A variant with * is a reconstruction: something in it was fixed by hand, so it counts nowhere."
)
OUTSIDE = "Outside the tolerance, + is better and ! is worse."


class ComparisonTable:
    def __init__(
        self, plan: Plan, comparison: pd.DataFrame, name: str, scores: pd.DataFrame | None = None
    ) -> None:
        """With `scores`, the standard errors among them are shown too."""
        self.plan, self.name, self.table = plan, name, plan.tables[name]
        keys = ["dataset", "method", "variant", "metric"]
        values = {} if scores is None else values_of(scores)
        cells = comparison[comparison["table"] == name]
        cells = cells.assign(
            error=[values.get((*key[:3], f"{key[3]}_se"), np.nan) for key in cells[keys].to_numpy()],
            span=[None if key[3] in COSTS else span_of(values, *key) for key in cells[keys].to_numpy()],
        )
        # One metric is spread over the datasets. Several are stacked, a block of rows for each dataset.
        self.across = len(self.table.datasets) > 1 and len(self.table.metrics) == 1
        self.stacked = len(self.table.datasets) > 1 and not self.across
        self.cells = cells.sort_values(
            "dataset", key=lambda c: c.map(self.table.datasets.index), kind="stable"
        )
        self.text_columns = len(self._name_headings()) + self.stacked
        self.published = bool(cells["published"].notna().any())
        datasets = {name: plan.datasets[name] for name in self.table.datasets}
        # On the published data the label counts replicates, which only some of a study's tables have.
        replicated = plan.design is None and any(item.instances != [key] for key, item in datasets.items())
        self.label = plan.label if replicated or plan.data != "published" else ""
        units = {dataset.units for dataset in datasets.values()}
        measured = [metric.upper() for metric in self.table.metrics if metric in IN_DATA_UNITS]
        keys_to_marks = {
            "A standard error follows ±.": cells["error"].notna().any(),
            "A run with several draws shows their median, with the range below.": cells["span"].notna().any(),
            RECONSTRUCTED: any(map(self._is_reconstruction, cells.itertuples())),
        }
        self.footnote = " ".join(text for text, applies in keys_to_marks.items() if applies)
        same_units = measured and len(units) == 1 and all(units)
        self.units = f"{listed(measured)} in {min(units)}." if same_units else ""
        self.notes = [self.units, _legend(cells), self.footnote]

    @property
    def legend(self) -> str:
        return " ".join(filter(None, self.notes))

    def write(self, folder: Path) -> None:
        write_csv(folder / f"{self.name}.csv", self.wide())
        write_text(folder / f"{self.name}.md", self.markdown())
        write_text(folder / f"{self.name}.tex", self.latex())

    def wide(self) -> pd.DataFrame:
        rows = []
        for (dataset, method, variant), cells in self.cells.groupby(
            ["dataset", "method", "variant"], sort=False
        ):
            row = {"dataset": dataset, "method": method, "variant": variant}
            for cell in cells.itertuples():
                row[cell.metric] = cell.ours
                row |= {f"{cell.metric}_published": cell.published} if self.published else {}
                row |= {} if np.isnan(cell.error) else {f"{cell.metric}_se": cell.error}
                row |= dict(zip((f"{cell.metric}_min", f"{cell.metric}_max"), cell.span or (), strict=False))
            rows.append(row | ({"data": self.label} if self.label else {}))
        return pd.DataFrame(rows, columns=None if rows else ["dataset", "method", "variant", "data"])

    def markdown(self) -> str:
        caption = f"{markdown_text(self.label)}. " if self.label else ""
        heading = f"**{markdown_text(self.table.title)}.** {caption}{markdown_text(self.legend)}".rstrip()
        return f"{heading}\n\n{markdown_table(self._header(), self._rows(), self.text_columns)}"

    def latex(self) -> str:
        caption = " ".join(f"{part}." for part in (self.table.title, self.label) if part)
        entries = self._entries(beneath=True)
        return latex_table(
            f"{caption} {self.legend}", self._header(), entries, self.text_columns, self.stacked
        )

    def text(self) -> str:
        rows = [self._header(), *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return (
            "\n".join(line for line in (self.table.title, self.label, *lines, self.footnote) if line) + "\n"
        )

    def _header(self) -> list[str]:
        if self.across:
            return [*self._name_headings(), *(self.plan.datasets[name].title for name in self.table.datasets)]
        headings = [HEADINGS.get(metric, metric.upper()) for metric in self.table.metrics]
        return [*["Dataset"] * self.stacked, *self._name_headings(), *headings]

    def _rows(self) -> list[list[str]]:
        return [row for entry in self._entries() for row in entry]

    def _entries(self, beneath: bool = False) -> list[list[list[str]]]:
        """The rows of each run. The published values stand beside ours, or `beneath` them."""
        entries, side = [], "dataset" if self.across else "metric"
        columns = self.table.datasets if self.across else self.table.metrics
        for (*dataset, method, variant), cells in self.cells.groupby(
            [*["dataset"] * self.stacked, "method", "variant"], sort=False
        ):
            found = {getattr(cell, side): cell for cell in cells.itertuples()}
            run = self.plan.run(cells["dataset"].iloc[0], method, variant)
            names = [
                *(self.plan.datasets[name].title for name in dataset),
                *self._names(run, [*found.values()]),
            ]
            ours = {key: self._ours(cell) for key, cell in found.items()}
            theirs = {key: _published(cell) for key, cell in found.items() if not np.isnan(cell.published)}
            if not beneath:
                ours, theirs = {key: f"{ours[key]} {theirs.get(key, '')}".strip() for key in ours}, {}
            spans = {key: _span(cell) for key, cell in found.items() if cell.span}
            draws = max(self.plan.run(name, method, variant).draws for name in cells["dataset"])
            blank = [""] * len(names)
            lines = (names, ours), (blank, theirs), ([*blank[1:], f"{draws} draws"], spans)
            entries.append([[*start, *(row.get(key, "") for key in columns)] for start, row in lines if row])
        return entries

    def _name_headings(self) -> list[str]:
        return ["Method", "Variant"]

    def _names(self, run: Run, cells: list[Any]) -> list[str]:
        return [run.title, run.variant + "*" * any(map(self._is_reconstruction, cells))]

    def _ours(self, cell: Any) -> str:
        mark = MARKS.get(cell.verdict, "")
        if np.isnan(cell.error) or cell.metric in COSTS:
            return number_of(cell) + mark
        # Our value is as precise as its standard error.
        shown = max(DECIMALS.get(cell.metric, 2), 3)
        return f"{cell.ours:.{shown}f}{mark} ± {cell.error:.{shown}f}"

    def _is_reconstruction(self, cell: Any) -> bool:
        run = self.plan.run(cell.dataset, cell.method, cell.variant)
        return run.counts_as == "reconstruction" and not np.isnan(cell.published)


def summary(plan: Plan, comparison: pd.DataFrame, scores: pd.DataFrame | None = None) -> str:
    """Every table of a study, for the terminal."""
    tables = [ComparisonTable(plan, comparison, name, scores).text() for name in plan.tables]
    return "\n".join([f"{plan.title}\n{_legend(comparison)}".rstrip() + "\n", *tables])


def _legend(cells: pd.DataFrame) -> str:
    notes = {BRACKETS: cells["published"].notna(), OUTSIDE: cells["verdict"].isin(MARKS)}
    return " ".join(note for note, applies in notes.items() if applies.any())


def _span(cell: Any) -> str:
    return " to ".join(f"{end:.{DECIMALS.get(cell.metric, 2)}f}" for end in cell.span)


def heading_with_units(metric: str, units: str) -> str:
    heading = HEADINGS.get(metric, metric.upper())
    return f"{heading} ({units})" if units and metric in IN_DATA_UNITS else heading


def number_of(cell: Any) -> str:
    """Our value in a row of the comparison."""
    if cell.metric.endswith("minutes") and cell.ours < 0.005:
        return "<0.01"
    return "N/A" if np.isnan(cell.ours) else f"{cell.ours:.{DECIMALS.get(cell.metric, 2)}f}"


def _published(cell: Any) -> str:
    return f"({cell.published:.{DECIMALS.get(cell.metric, 2)}f})"
