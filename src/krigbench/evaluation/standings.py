"""Pools the folds of one dataset into a ranking, with a row for every method that did not finish too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from krigbench.arrays import Floats, Ints
from krigbench.data import files
from krigbench.evaluation import bootstrap
from krigbench.evaluation.pooling import pooled
from krigbench.evaluation.waiting import waited
from krigbench.prediction import LognormalPrediction, Prediction

LIMITS = ("lower", "upper")
LEAD = ("behind", "behind_lower", "behind_upper", "leads")
FIRST_COLUMNS = ("rank", "method", "status", *LEAD)
ORIGINAL = ("mae_original", "rmse_original", "crps_original")


@dataclass(frozen=True)
class Outcome:
    """How a method fared. If `finished`, it has the paths of its record and its scores in each fold."""

    status: str
    notes: Sequence[str] = ()
    records: Sequence[Path] = ()
    scores: Sequence[Path] = ()


@dataclass(frozen=True)
class Standings:
    """The held-out rows of all folds, one after another, and what each method made of them."""

    table: pd.DataFrame
    coords: Floats
    truth: Floats
    fold: Ints
    predictions: dict[str, Prediction] = field(default_factory=dict)
    ranking: bootstrap.Ranking | None = None


def gather(
    splits: Sequence[Path], outcomes: Mapping[str, Outcome], metric: str, on_sphere: bool, logs: bool
) -> Standings:
    """Rank by `metric`. `splits` are the folds' folders, and `logs` says that they hold logarithms."""
    parts = [files.read_table(folder / "truth.parquet", ("x", "y", "value")) for folder in splits]
    sizes = [len(part["value"]) for part in parts]
    coords = np.concatenate([files.coords_of(part) for part in parts])
    truth = np.concatenate([part["value"] for part in parts])
    rows: dict[str, dict[str, Any]] = {}
    predictions = {}
    for name, outcome in outcomes.items():
        rows[name] = {"method": name, "status": outcome.status, "note": "; ".join(outcome.notes)}
        if outcome.records:
            predictions[name] = _pooled_predictions(outcome.records, sizes)
            rows[name] |= _pooled_scores(outcome.scores, sizes) | _costs(outcome.records)
            if logs:
                rows[name] |= scores_after_exp(truth, predictions[name])
    ranking = (
        bootstrap.rank(bootstrap.on_a_map(coords) if on_sphere else coords, truth, predictions)
        if predictions
        else None
    )
    for row in ranking.table.to_dict("records") if ranking else ():
        rows[row["name"]] |= {f"{row['metric']}_{limit}": row[limit] for limit in LIMITS}
        if row["metric"] == metric:
            rows[row["name"]] |= {key: row[key] for key in ("rank", *LEAD)}
    scored = [f"{name}{end}" for name in bootstrap.METRICS for end in ("", "_lower", "_upper")]
    columns = [*FIRST_COLUMNS, *scored, *ORIGINAL * logs, "seconds", "peak_mb", "note", "waited"]
    table = pd.DataFrame(list(rows.values()), columns=columns).astype({"rank": "Int64"})
    table = table.sort_values(["rank", "rmse", "status", "method"], ignore_index=True)
    fold = np.repeat(np.arange(1, len(sizes) + 1), sizes)
    return Standings(table, coords, truth, fold, predictions, ranking)


def scores_after_exp(log_truth: Floats, of_logs: Prediction) -> dict[str, float]:
    """Scores in the data's own units: the errors of the lognormal's mean, and the lognormal's CRPS."""
    truth, sd = np.exp(log_truth), of_logs.sd
    # A wild prediction overflows, and infinity is then its fair score.
    with np.errstate(over="ignore", invalid="ignore"):
        mean = LognormalPrediction.of(of_logs).mean
        error = np.abs(truth - mean)
        crps = np.full(len(truth), np.nan)
        if sd is not None:
            z = (log_truth - of_logs.mean) / np.where(sd > 0, sd, 1.0)
            spread = truth * (2 * ndtr(z) - 1) - 2 * mean * (ndtr(z - sd) - ndtr(-sd / np.sqrt(2)))
            crps = np.where((sd > 0) & np.isfinite(mean), spread, error)
        return dict(zip(ORIGINAL, (error.mean(), np.sqrt(np.mean(error**2)), crps.mean()), strict=True))


def _pooled_predictions(records: Sequence[Path], sizes: Sequence[int]) -> Prediction:
    paths = [record.with_suffix(".parquet") for record in records]
    return pooled([files.read_predictions(path, size) for path, size in zip(paths, sizes, strict=True)])


def _pooled_scores(paths: Sequence[Path], sizes: Sequence[int]) -> dict[str, float]:
    """The score rule's results, with every held-out row counting alike."""
    by_fold = pd.DataFrame([files.read_record(path) for path in paths], columns=list(bootstrap.METRICS))
    powers = np.where(by_fold.columns == "rmse", 2, 1)
    means = np.average(by_fold.to_numpy(float) ** powers, axis=0, weights=sizes)
    return dict(zip(bootstrap.METRICS, means ** (1 / powers), strict=True))


def _costs(paths: Sequence[Path]) -> dict[str, float]:
    records = [files.read_record(path) for path in paths]
    return {
        "seconds": float(np.mean([record["fit_seconds"] + record["predict_seconds"] for record in records])),
        "peak_mb": max(record["peak_mb"] for record in records),
        "waited": any(map(waited, records)),
    }
