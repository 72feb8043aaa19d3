"""Reads the results of a study from its folder, for tables, figures and notebooks."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from krigbench.arrays import Floats
from krigbench.data import files
from krigbench.prediction import Prediction
from krigbench.studies.plan import Plan, Run


class StudyResults:
    """`folder` is `results/<study>`, or the same under `results/demo`."""

    def __init__(self, folder: str | Path = ".") -> None:
        self.folder = Path(folder).resolve()
        self.plan = Plan.parse(files.read_record(self.folder / "study.json"), "study.json")

    @cached_property
    def scores(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "scores.csv")

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "comparison.csv").fillna({"note": ""})

    def dataset(self, role: str) -> str:
        """Our name for the dataset that plays the paper's `role`."""
        return next(name for name, dataset in self.plan.datasets.items() if dataset.role == role)

    def main_runs(self, dataset: str) -> list[Run]:
        return [run for run in self.plan.runs if run.dataset == dataset and run.variant == "main"]

    def main_scores(self, dataset: str) -> pd.DataFrame:
        """A row for each method and a column for each metric."""
        rows = self.scores[(self.scores["dataset"] == dataset) & (self.scores["variant"] == "main")]
        return rows.pivot(index="method", columns="metric", values="value")

    def observed(self, dataset: str, part: str) -> tuple[Floats, Floats]:
        """Coordinates and values of `part`, which is train or truth."""
        columns = files.read_table(self.folder.parent / "data" / dataset / f"{part}.parquet")
        return files.coords_of(columns), columns["value"]

    def sites(self, dataset: str) -> Floats:
        return files.coords_of(files.read_table(self.folder.parent / "data" / dataset / "sites.parquet"))

    def known(self, dataset: str) -> dict[str, float]:
        return files.read_record(self.folder.parent / "data" / dataset / "known.json")

    def prediction(self, run: Run) -> Prediction:
        return files.read_predictions(self._fit(run, "parquet"), len(self.sites(run.dataset)))

    def record(self, run: Run) -> dict[str, Any]:
        return files.read_record(self._fit(run, "json"))

    def fits(self) -> list[Run]:
        """The runs that have a fit of their own."""
        return [run for run in self.plan.runs if run.fit_variant == run.variant]

    def _fit(self, run: Run, suffix: str) -> Path:
        return self.folder / "fits" / f"{run.fit_key}.{suffix}"
