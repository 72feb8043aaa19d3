"""Reads the results of a study from its folder, for tables, figures and notebooks."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from krigbench.arrays import Floats
from krigbench.data import files
from krigbench.evaluation import waiting
from krigbench.evaluation.comparison import span_of, values_of
from krigbench.prediction import Prediction
from krigbench.studies.plan import Plan, Run


def runs_of(plan: Plan, rows: pd.DataFrame) -> list[Run]:
    """The run behind each row of a table that has a dataset, a method and a variant."""
    return [plan.run(*key) for key in rows[["dataset", "method", "variant"]].to_numpy()]


class StudyResults:
    """`folder` is `results/<study>`, or the same under `results/demo`."""

    def __init__(self, folder: str | Path = ".") -> None:
        self.folder = Path(folder).resolve()
        self.root = self.folder.parent
        self.plan = Plan.parse(files.read_record(self.folder / "study.json"), "study.json")

    @cached_property
    def scores(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "scores.csv")

    @cached_property
    def values(self) -> dict[tuple[str, ...], float]:
        """The scores by dataset, method, variant and metric."""
        return values_of(self.scores)

    def span(self, *cell: str) -> tuple[float, float] | None:
        """The range over the draws of one of `values`, if its run has several."""
        return span_of(self.values, *cell)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "comparison.csv", dtype={"note": str}).fillna({"note": ""})

    @property
    def own_comparison(self) -> pd.DataFrame:
        """The rows of the study's own tables, without claims or rows taken from another study."""
        own = [name for name, table in self.plan.tables.items() if table.from_study is None]
        return self.comparison[self.comparison["table"].isin(own)]

    def runs_of(self, rows: pd.DataFrame) -> list[Run]:
        return runs_of(self.plan, rows)

    def main_runs(self, dataset: str) -> list[Run]:
        return [run for run in self.plan.own_runs if run.dataset == dataset and run.form == "main"]

    def main_scores(self, dataset: str) -> pd.DataFrame:
        """A row for each method and a column for each metric."""
        rows = self.scores[(self.scores["dataset"] == dataset) & (self.scores["variant"] == "main")]
        return rows.pivot(index="method", columns="metric", values="value")

    def columns(self, dataset: str, part: str) -> files.Columns:
        """`part` is train, sites or truth."""
        return files.read_table(self.root / "data" / dataset / f"{part}.parquet")

    def observed(self, dataset: str, part: str) -> tuple[Floats, Floats]:
        """Coordinates and values of `part`, which is train or truth."""
        columns = self.columns(dataset, part)
        return files.coords_of(columns), columns["value"]

    def sites(self, dataset: str) -> Floats:
        return files.coords_of(self.columns(dataset, "sites"))

    def known(self, dataset: str) -> dict[str, float]:
        return files.read_record(self.root / "data" / dataset / "known.json")

    def median_draw(self, run: Run) -> Run:
        """The draw with the middle error, or the lower of the two, so that a picture shows a typical one."""

        def error(draw: Run) -> float:
            scores = files.read_record(self.root / draw.score_files()[0])
            return next((scores[key] for key in ("rmse", "rste", "mae") if scores.get(key) is not None), 0)

        return sorted(run.each_draw(), key=error)[(run.draws - 1) // 2] if run.draws > 1 else run

    def prediction(self, run: Run) -> Prediction:
        """Of the run's first replicate or its median draw, as is `record`."""
        path = self.root / self.median_draw(run).fit_files("parquet")[0]
        return files.read_predictions(path, len(self.sites(run.instances[0])))

    def record(self, run: Run) -> dict[str, Any]:
        return files.read_record(self.root / self.median_draw(run).fit_files("json")[0])

    def waited(self, run: Run) -> bool:
        """Whether any of the run's fits waited for a core, which makes its time too long."""
        paths = (self.root / path for path in run.fit_files("json"))
        return any(waiting.waited(files.read_record(path)) for path in paths if path.exists())

    def derived(self, run: Run) -> dict[str, Any]:
        """What the run's procedure found."""
        return files.read_record(self.root / run.procedure_files()[0])

    @cached_property
    def records(self) -> dict[str, dict[str, Any]]:
        """Every fit of the study's own, by dataset/method/variant."""
        paths = dict.fromkeys(path for run in self.plan.own_runs for path in run.fit_files("json"))
        return {
            path.split("/", 2)[2].removesuffix(".json"): files.read_record(self.root / path) for path in paths
        }
