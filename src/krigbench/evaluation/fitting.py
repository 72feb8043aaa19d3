"""One fit, from files to files, with its record. It is given no path to the truth."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from krigbench.data import files
from krigbench.errors import KrigbenchWarning
from krigbench.evaluation import meter
from krigbench.fingerprint import code_hash
from krigbench.registry import method, method_class
from krigbench.threads import limit_threads


def fit_files(
    name: str, settings: Mapping[str, Any], train: Path, sites: Path, predictions: Path, threads: int
) -> dict[str, Any]:
    """Write the predictions, and return the record of the run."""
    model = method(name, **settings)
    source_hash = code_hash(f"krigbench.methods.{name}")
    data, places = files.read_table(train, ("x", "y", "value")), files.read_table(sites, ("x", "y"))
    with limit_threads(threads):
        with meter.stopwatch() as fitting:
            model.fit(files.coords_of(data), data["value"], files.covariates_of(data))
        with meter.stopwatch() as predicting:
            prediction = model.predict(files.coords_of(places), files.covariates_of(places))
    files.write_predictions(predictions, prediction)
    return {
        "method": name,
        "settings": model.settings.model_dump(mode="json"),
        "parameters": model.parameters,
        "converged": model.converged,
        "warnings": model.warnings,
        "seed": model.settings.seed,
        "rows": len(data["value"]),
        "sites": len(prediction.mean),
        "threads": threads,
        "fit_seconds": fitting.seconds,
        "predict_seconds": predicting.seconds,
        "cpu_seconds": fitting.cpu_seconds + predicting.cpu_seconds,
        "compile_seconds": fitting.compile_seconds + predicting.compile_seconds,
        "peak_mb": meter.peak_mb(),
        "code_hash": source_hash,
        "versions": meter.versions(),
        "hardware": meter.hardware(),
    }


def sweeps(name: str, settings: Sequence[Mapping[str, Any]]) -> list[list[int]]:
    """The positions of `settings`, in groups that one pass of `fit_sweep` serves."""
    return [[position] for position in range(len(settings))]


def fit_sweep(
    name: str,
    settings: Sequence[Mapping[str, Any]],
    train: Path,
    sites: Path,
    predictions: Sequence[Path],
    threads: int,
) -> list[dict[str, Any]]:
    """Fit one group of `sweeps`, and return the records that `fit_files` would, in the given order."""
    runs = zip(settings, predictions, strict=True)
    return [fit_files(name, each, train, sites, path, threads) for each, path in runs]


def compile_kernels(name: str) -> None:
    """Fill the kernel cache by a tiny fit, so that the compiler's memory stays out of real records."""
    from krigbench.data.example import example_field

    field = example_field((24, 16))
    with warnings.catch_warnings(action="ignore", category=KrigbenchWarning):
        for settings in ({}, *method_class(name).other_kernels):
            method(name, **settings).fit(field.coords, field.values).predict(field.sites)
