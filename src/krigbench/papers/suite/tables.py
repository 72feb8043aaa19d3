"""The study's own tables, from the stored predictions. The test values of a task's folds are pooled."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from krigbench.arrays import Floats
from krigbench.data import files
from krigbench.evaluation import bootstrap, scores
from krigbench.evaluation.comparison import write_csv
from krigbench.evaluation.pooling import pooled
from krigbench.evaluation.waiting import waited
from krigbench.prediction import Prediction
from krigbench.reporting.results import StudyResults
from krigbench.studies.plan import Run

BASELINE, AUTO, TRAINING_MEAN = "vecchia", "auto", "training_mean"
MATERN, TRUE_COVARIANCE = "matern", "true_covariance"
PARAMETERS = ["variance", "range", "smoothness", "nugget"]
RATIO = ["ratio", "ratio_lower", "ratio_upper"]
COSTS = ["seconds", "cpu_seconds", "waited"]
COLUMNS = {
    "tasks": ["task", "family", "split", "rows", "test_values", "non_negative"],
    "standings": ["task", "method", "variant", *scores.METRICS, "negative_lower", *RATIO, *COSTS],
    "parameters": ["task", "source", *PARAMETERS, *(f"{name}_se" for name in PARAMETERS), "model", "weight"],
}
Row = dict[str, Any]


def write_standings(plan: Path, recipes: Mapping[str, Row]) -> None:
    """The job of rule `suite_standings`. `recipes` are the config's entries for the tasks."""
    results = StudyResults(plan.parent)
    rows: dict[str, list[Row]] = {table: [] for table in COLUMNS}
    for task, recipe in recipes.items():
        for table, row in _measure(results, task, recipe):
            rows[table].append({"task": task} | row)
    for table, columns in COLUMNS.items():
        write_csv(results.folder / "tables" / f"{table}.csv", pd.DataFrame(rows[table], columns=columns))


def training_mean(values: Floats, sites: int) -> Prediction:
    """The forecast that ignores where a site lies."""
    return Prediction(np.full(sites, values.mean()), np.full(sites, values.std(ddof=1)))


def _measure(results: StudyResults, task: str, recipe: Row) -> Iterator[tuple[str, Row]]:
    planned = results.plan.datasets[task]
    given = [results.observed(instance, "train")[1] for instance in planned.instances]
    places, held = zip(*(results.observed(instance, "truth") for instance in planned.instances), strict=True)
    coords, truth, sizes = np.concatenate(places), np.concatenate(held), [len(part) for part in held]
    if recipe.get("geometry") == "sphere":
        coords = bootstrap.on_a_map(coords)
    described = {
        "family": recipe.get("family", planned.title),
        "split": _kind_of_split(recipe),
        "rows": round(np.mean([len(part) for part in given])),
        "test_values": len(truth),
        "non_negative": np.concatenate([*given, truth]).min() >= 0,
    }
    yield "tasks", described

    runs = {(run.method, run.variant): run for run in results.plan.own_runs if run.dataset == task}
    predictions = {key: _prediction(results, run, sizes) for key, run in runs.items()}
    predictions[TRAINING_MEAN, "main"] = pooled(list(map(training_mean, given, sizes)))
    losses = {key: scores.losses(truth, prediction) for key, prediction in predictions.items()}
    baseline = losses.get((BASELINE, "main"), {}).get("crps")
    for key, prediction in predictions.items():
        row: Row = {"method": key[0], "variant": key[1], **scores.averaged(losses[key])}
        if prediction.sd is not None:
            row["negative_lower"] = np.mean(prediction.interval(scores.LEVEL)[0] < 0)
            if baseline is not None:
                row |= zip(RATIO, bootstrap.ratio(coords, losses[key]["crps"], baseline), strict=True)
        yield "standings", row | (_costs(results, runs[key]) if key in runs else {})

    if described["split"] == "field":
        for row in _parameters(results, runs, recipe):
            yield "parameters", row


def _kind_of_split(recipe: Row) -> str:
    if recipe["kind"] == "matern_field":
        return "field"
    return "side" if recipe.get("side") else "folds" if recipe.get("folds") else "published"


def _prediction(results: StudyResults, run: Run, sizes: list[int]) -> Prediction:
    paths = results.median_draw(run).fit_files("parquet")
    return pooled([files.read_predictions(results.root / p, n) for p, n in zip(paths, sizes, strict=True)])


def _costs(results: StudyResults, run: Run) -> Row:
    """Of one fit and its prediction, averaged over the folds."""
    records = [files.read_record(results.root / path) for path in run.fit_files("json")]
    return {
        "seconds": np.mean([record["fit_seconds"] + record["predict_seconds"] for record in records]),
        "cpu_seconds": np.mean([record["cpu_seconds"] for record in records]),
        "waited": any(map(waited, records)),
    }


def _parameters(results: StudyResults, runs: Mapping[tuple[str, str], Run], recipe: Row) -> Iterator[Row]:
    yield {"source": "truth"} | {name: recipe[name] for name in PARAMETERS}
    if run := runs.get((BASELINE, MATERN)):
        fitted = results.record(run)["parameters"]
        errors = {f"{name}_se": fitted["standard_errors"].get(name) for name in PARAMETERS}
        yield {"source": BASELINE} | {name: fitted[name] for name in PARAMETERS} | errors
    if run := runs.get((AUTO, "main")):
        leader = max(results.record(run)["parameters"]["candidates"], key=lambda each: each["weight"])
        # The parameters of a sum of scales, or of transformed values, estimate other things.
        alike = "second_scale" not in leader and leader.get("power", 1) == 1
        estimates = {name: leader.get(name) for name in PARAMETERS if alike}
        yield {"source": AUTO, "model": leader["name"], "weight": leader["weight"]} | estimates
