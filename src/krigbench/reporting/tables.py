"""A paper's table, with the published values beside ours, as CSV, Markdown, LaTeX and terminal text."""

from pathlib import Path

import numpy as np
import pandas as pd

from krigbench.data.atomic import write_text
from krigbench.evaluation.comparison import write_csv
from krigbench.reporting.markup import latex_text, markdown_table, markdown_text
from krigbench.studies.plan import Plan

HEADINGS = {
    "pmcc_proper": "Proper PMCC",
    "semivariogram": "Lag-1 semivariogram",
    "minutes": "Minutes",
    "cpu_minutes": "CPU minutes",
    "cores": "Cores",
    "peak_mb": "Peak MB",
}
DECIMALS = {"cores": 0, "peak_mb": 0, "rste": 4, "semivariogram": 4}
MARKS = {"better": "+", "worse": "!"}
LEGEND = "Ours, with the published value in brackets. Outside the tolerance, + is better and ! is worse."


class ComparisonTable:
    def __init__(self, plan: Plan, comparison: pd.DataFrame, name: str) -> None:
        self.plan, self.name, self.table = plan, name, plan.tables[name]
        self.cells = comparison[comparison["table"] == name]
        self.titles = {run.method: run.title for run in plan.runs}
        self.columns = [(dataset, metric) for dataset in self.table.datasets for metric in self.table.metrics]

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
                row |= {cell.metric: cell.ours, f"{cell.metric}_published": cell.published}
            rows.append(row | ({"data": self.plan.label} if self.plan.label else {}))
        return pd.DataFrame(rows)

    def markdown(self) -> str:
        caption = markdown_text(f"{self.plan.label}. " if self.plan.label else "")
        heading = f"**{markdown_text(self.table.title)}.** {caption}{LEGEND}"
        return f"{heading}\n\n{markdown_table(self._header(), self._rows(), text_columns=2)}"

    def latex(self) -> str:
        header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (self._header(), *self._rows()))
        caption = " ".join(f"{part}." for part in (self.table.title, self.plan.label) if part)
        lines = [
            r"% Needs \usepackage{booktabs,adjustbox}.",
            r"\begin{table}\centering",
            rf"\caption{{{latex_text(f'{caption} {LEGEND}')}}}",
            r"\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{ll{'r' * len(self.columns)}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}\end{adjustbox}\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def text(self) -> str:
        rows = [self._header(), *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(line for line in (self.table.title, self.plan.label, *lines) if line) + "\n"

    def _header(self) -> list[str]:
        several = len(self.table.datasets) > 1
        headings = [
            HEADINGS.get(metric, metric.upper())
            + (f", {self.plan.datasets[dataset].title}" if several else "")
            for dataset, metric in self.columns
        ]
        return ["Method", "Variant", *headings]

    def _rows(self) -> list[list[str]]:
        rows = []
        for (method, variant), cells in self.cells.groupby(["method", "variant"], sort=False):
            shown = {
                (cell.dataset, cell.metric): _cell(cell.metric, cell.ours, cell.published, cell.verdict)
                for cell in cells.itertuples()
            }
            rows.append([self.titles[method], variant, *(shown.get(column, "") for column in self.columns)])
        return rows


def summary(plan: Plan, comparison: pd.DataFrame) -> str:
    """Every table of a study, for the terminal."""
    tables = [ComparisonTable(plan, comparison, name).text() for name in plan.tables]
    return "\n".join([f"{plan.title}\n{LEGEND}\n", *tables])


def _cell(metric: str, ours: float, published: float, verdict: str) -> str:
    decimals = DECIMALS.get(metric, 2)
    text = "N/A" if np.isnan(ours) else f"{ours:.{decimals}f}"
    if metric.endswith("minutes") and ours < 0.005:
        text = "<0.01"
    return text + MARKS.get(verdict, "") + ("" if np.isnan(published) else f" ({published:.{decimals}f})")
