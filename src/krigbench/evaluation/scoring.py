"""Scores one run from its stored predictions."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from krigbench.data import files
from krigbench.evaluation import scores
from krigbench.numerics.grids.grid import Grid
from krigbench.studies.schema import Cost, Metric, ParameterError, Scoring

COSTS, PARAMETER_ERRORS = get_args(Cost), get_args(ParameterError)


def score_run(
    data: Path,
    predictions: Path,
    means: Path,
    record: Path,
    scoring: Scoring,
    metrics: Iterable[Metric],
    true_parameters: Mapping[str, float] | None = None,
) -> dict[str, float | None]:
    """Each of `metrics`, or `None` where the run lacks what it needs. `data` is the split's folder."""
    truth = files.read_table(data / "truth.parquet", ("value",))["value"]
    sites = files.coords_of(files.read_table(data / "sites.parquet", ("x", "y")))
    spreads = files.read_predictions(predictions, len(sites))
    mean, mapped = np.split(files.read_predictions(means, len(sites)).mean, [len(truth)])
    fitted = files.read_record(record)
    recorded = _costs(fitted) | _parameter_errors(fitted, true_parameters or {})

    @cache
    def as_it_is() -> dict[str, float]:
        return scores.score_prediction(truth, spreads.rows(slice(len(truth))))

    def value(metric: Metric) -> float:
        if metric in COSTS + PARAMETER_ERRORS:
            return recorded.get(metric, np.nan)
        if metric == "semivariogram":
            cells = sites[len(truth) :]
            grid = Grid.detect(cells) if len(cells) else None
            return scores.lag_one_semivariogram(grid.image(cells, mapped)) if grid else np.nan
        column = scoring.score_sd if isinstance(scoring.score_sd, str) else scoring.score_sd.get(metric, "sd")
        sd = getattr(spreads, column)
        if sd is not None:
            sd = scoring.sd_factor.get(metric, 1.0) * sd[: len(truth)]
        if metric in {"pmcc", "pmcc_proper"}:
            return np.nan if sd is None else float(getattr(scores, metric)(truth - mean, sd).mean())
        # A rule that swaps or scales a column describes a normal distribution, whatever was stored.
        unchanged = column == "sd" and metric not in scoring.sd_factor and means == predictions
        found = as_it_is() if unchanged else scores.score(truth, mean, sd)
        return found["rmse" if metric == "rste" else metric]

    values = {str(metric): value(metric) for metric in metrics}
    return {metric: number if np.isfinite(number) else None for metric, number in values.items()}


def _costs(record: Mapping[str, Any]) -> dict[str, float]:
    seconds = record["fit_seconds"] + record["predict_seconds"]
    spent = (seconds / 60, record["cpu_seconds"] / 60, record["threads"], record["peak_mb"])
    return dict(zip(COSTS, spent, strict=True))


def _parameter_errors(record: Mapping[str, Any], truth: Mapping[str, float]) -> dict[str, float]:
    fitted = record.get("parameters", {})
    estimates = fitted | {"mean": fitted.get("coefficients", {}).get("intercept")}
    return {
        f"{key}_error": estimates[key] - true for key, true in truth.items() if estimates.get(key) is not None
    }
