"""A paper's table, with the published values beside ours, as CSV, Markdown, LaTeX and terminal text."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from krigbench.atomic import write_text
from krigbench.evaluation.comparison import span_of, values_of, write_csv
from krigbench.evaluation.scoring import COSTS
from krigbench.reporting.markup import latex_text, listed, markdown_table, markdown_text
from krigbench.studies.plan import Plan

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
        self.text_columns = 2 + self.stacked
        self.published = bool(cells["published"].notna().any())
        datasets = {name: plan.datasets[name] for name in self.table.datasets}
        # On the published data the label counts replicates, which only some of a study's tables have.
        replicated = plan.design is None and any(item.instances != [key] for key, item in datasets.items())
        self.label = plan.label if replicated or plan.data != "published" else ""
        units = {dataset.units for dataset in datasets.values()}
        measured = [metric.upper() for metric in self.table.metrics if metric in IN_DATA_UNITS]
        keys_to_marks = {
            "A standard error follows ±.": cells["error"].notna().any(),
            "Over a row of draws stands their median.": cells["span"].notna().any(),
            RECONSTRUCTED: any(map(self._is_reconstruction, cells.itertuples())),
        }
        self.footnote = " ".join(text for text, applies in keys_to_marks.items() if applies)
        notes = [
            f"{listed(measured)} in {min(units)}." if measured and len(units) == 1 and all(units) else "",
            _legend(cells),
            self.footnote,
        ]
        self.legend = " ".join(filter(None, notes))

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
        header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (self._header(), *self._rows()))
        caption = " ".join(f"{part}." for part in (self.table.title, self.label) if part)
        lines = [
            r"% Needs \usepackage{booktabs,adjustbox}.",
            r"\begin{table}\centering",
            rf"\caption{{{latex_text(f'{caption} {self.legend}')}}}",
            r"\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{{('l' * self.text_columns).ljust(len(self._header()), 'r')}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}\end{adjustbox}\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def text(self) -> str:
        rows = [self._header(), *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return (
            "\n".join(line for line in (self.table.title, self.label, *lines, self.footnote) if line) + "\n"
        )

    def _header(self) -> list[str]:
        if self.across:
            return ["Method", "Variant", *(self.plan.datasets[name].title for name in self.table.datasets)]
        headings = [HEADINGS.get(metric, metric.upper()) for metric in self.table.metrics]
        return [*["Dataset"] * self.stacked, "Method", "Variant", *headings]

    def _rows(self) -> list[list[str]]:
        rows, side = [], "dataset" if self.across else "metric"
        columns = self.table.datasets if self.across else self.table.metrics
        for (*dataset, method, variant), cells in self.cells.groupby(
            [*["dataset"] * self.stacked, "method", "variant"], sort=False
        ):
            by_column = {getattr(cell, side): cell for cell in cells.itertuples()}
            run = self.plan.run(cells["dataset"].iloc[0], method, variant)
            mark = "*" * any(map(self._is_reconstruction, by_column.values()))
            names = [*(self.plan.datasets[name].title for name in dataset), run.title, variant + mark]
            rows.append([*names, *(_cell(by_column[key]) if key in by_column else "" for key in columns)])
            if spans := {key: _span(cell) for key, cell in by_column.items() if cell.span}:
                draws = max(self.plan.run(name, method, variant).draws for name in cells["dataset"])
                rows.append(
                    [*[""] * (len(names) - 1), f"{draws} draws", *(spans.get(key, "") for key in columns)]
                )
        return rows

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


def _cell(cell: Any) -> str:
    decimals = DECIMALS.get(cell.metric, 2)
    # Our value is as precise as its standard error.
    has_error = not np.isnan(cell.error) and cell.metric not in COSTS
    shown = max(decimals, 3) if has_error else decimals
    text = "N/A" if np.isnan(cell.ours) else f"{cell.ours:.{shown}f}"
    if cell.metric.endswith("minutes") and cell.ours < 0.005:
        text = "<0.01"
    text += MARKS.get(cell.verdict, "")
    if has_error:
        text += f" ± {cell.error:.{shown}f}"
    return text if np.isnan(cell.published) else f"{text} ({cell.published:.{decimals}f})"
