"""A paper's table with only the paper's own rows and columns, and one run for each row."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from krigbench.atomic import write_text
from krigbench.reporting.results import runs_of
from krigbench.reporting.tables import BRACKETS, ComparisonTable, number_of
from krigbench.studies.plan import Plan, Run

PROCEDURE = "A row with † is the authors' procedure, since we ran no other form of it."


class PaperTable(ComparisonTable):
    def __init__(self, plan: Plan, comparison: pd.DataFrame, name: str) -> None:
        cells = paper_rows(plan, comparison[comparison["table"] == name])
        if printed := set(cells.dropna(subset="published")["metric"]):
            metrics = [metric for metric in plan.tables[name].metrics if metric in printed]
            table = plan.tables[name].model_copy(update={"metrics": metrics})
            plan = plan.model_copy(update={"tables": {name: table}})
        super().__init__(plan, cells, name)
        marked = any(run.counts_as == "procedure" for run in runs_of(plan, cells))
        self.notes = [self.units, BRACKETS * self.published, PROCEDURE * marked]

    def write(self, folder: Path) -> None:
        write_text(folder / "paper" / f"{self.name}.tex", self.latex())

    def _name_headings(self) -> list[str]:
        return ["Method"]

    def _names(self, run: Run, cells: list[Any]) -> list[str]:
        return [row_name(run) + " †" * (run.counts_as == "procedure")]

    def _ours(self, cell: Any) -> str:
        return number_of(cell)


def paper_rows(plan: Plan, cells: pd.DataFrame) -> pd.DataFrame:
    """The runs with everything estimated, or for a row without one the authors' procedure.

    No score enters the choice. Where the paper gives figures, the methods that it lacks are left out.
    """
    runs = runs_of(plan, cells)
    cells = cells.assign(case=[run.case for run in runs], counts_as=[run.counts_as for run in runs])
    row = [cells[key] for key in ("table", "dataset", "method", "case")]
    estimated, published = cells["counts_as"] == "estimated", cells["published"].notna()
    stands_in = (cells["counts_as"] == "procedure") & ~estimated.groupby(row).transform("any")
    in_paper = published.groupby(row).transform("any") | ~published.groupby(cells["table"]).transform("any")
    cells = cells[(estimated | stands_in) & in_paper]
    # The cases of a sweep go by their numbers, whichever run they come from.
    methods = list(cells["method"].unique())
    places = [
        (methods.index(method), *map(int, re.findall(r"\d+", case)))
        for method, case in cells[["method", "case"]].to_numpy()
    ]
    return cells.iloc[sorted(range(len(cells)), key=places.__getitem__)]


def row_name(run: Run) -> str:
    """The title, and the case of a sweep: Kryging, order 50."""
    return ", ".join([run.title, *(" ".join(part) for part in re.findall(r"([a-z]\w*?)(\d+)_?", run.case))])
