"""SPDE's likelihood and test error along the range, set beside the published scores."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from krigbench.data import files
from krigbench.evaluation.scores import score
from krigbench.reporting.headlines import cells_by_value
from krigbench.reporting.results import StudyResults


@dataclass(frozen=True)
class Profile:
    """`points` has a row for each range, with its `log_likelihood` less that at our `estimate`.

    The published simulated interval score used the satellite intervals and had full coverage, so it is their
    mean width. The published figures are NaN on other data than the paper's.
    """

    points: pd.DataFrame
    estimate: float
    start: float
    published_width: float
    published_rmse: float

    @classmethod
    def of(cls, results: StudyResults) -> Self | None:
        """`None` if SPDE was not run."""
        if "spde" not in results.plan.methods:
            return None
        record = files.read_record(results.folder / "spde_profile" / "fits.json")
        means = files.read_table(results.folder / "spde_profile" / "means.parquet")
        truth = results.observed(results.plan.dataset("satellite"), "truth")[1]
        points = pd.DataFrame(record["points"])
        points["rmse"] = [score(truth, mean[: len(truth)], None)["rmse"] for mean in means.values()]
        at_estimate = (points["range"] - record["estimate"]).abs().idxmin()
        points["log_likelihood"] -= points["log_likelihood"][at_estimate]

        def published(metric: str, role: str) -> float:
            cells = cells_by_value(results, metric, results.plan.dataset(role))
            return float(cells.query("method == 'spde'")["published"].max())

        figures = published("int", "simulated"), published("rmse", "satellite")
        return cls(points, record["estimate"], record["start"], *figures)

    @property
    def implied(self) -> float | None:
        """The range whose intervals have the published width, if exactly one along the profile does."""
        if np.isnan(self.published_width):
            return None
        found = self._curve("width").solve(self.published_width, extrapolate=False)
        return float(np.exp(found[0])) if len(found) == 1 else None

    def at(self, column: str, range_: float) -> float:
        return float(self._curve(column)(np.log(range_)))

    def _curve(self, column: str) -> PchipInterpolator:
        return PchipInterpolator(np.log(self.points["range"]), self.points[column])
