"""Reads the study's own tables, and derives what its figures and findings share."""

from functools import cached_property

import numpy as np
import pandas as pd

from krigbench.papers.suite.tables import AUTO, BASELINE, TRAINING_MEAN, TRUE_COVARIANCE
from krigbench.reporting.results import StudyResults

# The targets for `auto`, which were set before it was written.
ALLOWED_RATIO = 1.03
MEAN_RATIO = 0.90
COVERAGE, ENOUGH_VALUES = (0.91, 0.98), 300
NEGATIVE_SHARE = 0.01
ALLOWED_RMSE_RATIO = 1.005


class Standings:
    """A table of tasks has them in the order of the config. Only runs with no settings have a column."""

    def __init__(self, results: StudyResults) -> None:
        self.results = results
        self.tasks = self.read("tasks").set_index("task")
        self.tasks["title"] = [results.plan.datasets[task].title for task in self.tasks.index]
        self.runs = self.read("standings")
        entered = {run.method: run.title for run in results.plan.own_runs if run.variant == "main"}
        self.methods = list(entered)
        self.titles = entered | {TRAINING_MEAN: "Training mean"}

    def read(self, table: str) -> pd.DataFrame:
        return pd.read_csv(self.results.folder / "tables" / f"{table}.csv")

    def wide(self, column: str) -> pd.DataFrame:
        """A row for each task, and a column for each method and for the training mean."""
        cells = self.runs.query("variant == 'main'").pivot(index="task", columns="method", values=column)
        return cells.reindex(index=self.tasks.index, columns=list(self.titles)).astype(float)

    def of(self, method: str, variant: str = "main") -> pd.DataFrame:
        """One run's rows, by task, with the task's own columns."""
        rows = self.runs[(self.runs["method"] == method) & (self.runs["variant"] == variant)]
        return self.tasks.join(rows.set_index("task"), how="inner")

    @cached_property
    def behind_best(self) -> pd.DataFrame:
        crps = self.wide("crps")
        return crps.div(crps.min(axis=1), axis=0)

    @cached_property
    def loses_to_mean(self) -> pd.DataFrame:
        crps = self.wide("crps")
        return crps[self.methods].gt(crps[TRAINING_MEAN], axis=0)

    @cached_property
    def by_family(self) -> pd.DataFrame:
        """For each real dataset, the geometric mean over its tasks of CRPS over the baseline's."""
        real = self.tasks.query("split != 'field'")
        logs = np.log(self.wide("ratio").loc[real.index])
        return np.exp(logs.groupby(real["family"], sort=False).mean())

    @cached_property
    def auto(self) -> pd.DataFrame:
        """Its rows, with whether it `keeps_up` with the baseline. Empty unless both were run."""
        rows = self.of(AUTO).dropna(subset="ratio")
        return rows.assign(keeps_up=(rows["ratio"] <= ALLOWED_RATIO) | (rows["ratio_lower"] <= 1))

    def over_true_rmse(self, method: str, variant: str = "main") -> "pd.Series[float]":
        return (self.of(method, variant)["rmse"] / self.of(BASELINE, TRUE_COVARIANCE)["rmse"]).dropna()


def geometric_mean(ratios: "pd.Series[float]") -> float:
    return float(np.exp(np.log(ratios).mean()))
