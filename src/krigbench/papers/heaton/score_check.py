"""An outside check of the score formulas, on the predictive-process predictions that the authors stored."""

from pathlib import Path

import numpy as np
import pandas as pd

from krigbench.arrays import Floats
from krigbench.data.heaton import read_grid
from krigbench.evaluation.comparison import read_published, write_csv
from krigbench.evaluation.scores import score
from krigbench.prediction import Prediction

TABLES = {"simulated": "table2", "satellite": "table3"}


def write_check(predictions: list[Path], grids: list[Path], published: Path, check: Path) -> None:
    """The job of rule `score_stored_predictions`. The lists follow `TABLES`."""
    theirs, rows = read_published(published), []
    for (dataset, table), *paths in zip(TABLES.items(), predictions, grids, strict=True):
        truth, stored = read_stored_predictions(*paths)
        for metric, value in score(truth, stored.mean, stored.sd).items():
            rows.append((dataset, metric, value, theirs[table, dataset, "predictive_process", "", metric]))
    write_csv(check, pd.DataFrame(rows, columns=["dataset", "metric", "ours", "published"]))


def read_stored_predictions(predictions: str | Path, grid: str | Path) -> tuple[Floats, Prediction]:
    """The truth, and the authors' medians and limits, at the masked cells that have a truth."""
    _, values, masked = read_grid(grid)
    truth = values[masked]
    median, lower, upper = np.loadtxt(predictions, delimiter=",", skiprows=1)[~np.isnan(truth)].T
    return truth[~np.isnan(truth)], Prediction.from_interval(median, lower, upper)
