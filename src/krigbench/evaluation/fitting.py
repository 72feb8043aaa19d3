"""Fits, from files to files, with their records. They are given no path to the truth."""

import importlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from krigbench.contract import Method
from krigbench.data import files
from krigbench.errors import InputError, KrigbenchWarning
from krigbench.evaluation import meter
from krigbench.fingerprint import code_hash
from krigbench.registry import method, method_class
from krigbench.threads import limit_threads


def fit_files(
    name: str, settings: Mapping[str, Any], train: Path, sites: Path, predictions: Path, threads: int
) -> dict[str, Any]:
    """Write the predictions, and return the record of the run."""
    return fit_sweep(name, [settings], train, sites, [predictions], threads)[0]


def sweeps(name: str, settings: Sequence[Mapping[str, Any]]) -> list[list[int]]:
    """The positions of `settings`, in groups that one pass of `fit_sweep` serves."""
    groups: dict[int | str, list[int]] = {}
    for position, each in enumerate(settings):
        try:
            model = method(name, **each)
            rising = model.rising_setting
        except InputError:
            # Its own fit will say what is wrong.
            rising = None
        key = position if rising is None else model.settings.model_dump_json(exclude={rising})
        groups.setdefault(key, []).append(position)
    return list(groups.values())


def fit_sweep(
    name: str,
    settings: Sequence[Mapping[str, Any]],
    train: Path,
    sites: Path,
    predictions: Sequence[Path],
    threads: int,
) -> list[dict[str, Any]]:
    """Fit one group of `sweeps`, and return the records that `fit_files` would, in the given order.

    A run is charged in full for the shared steps that it needs, and its `shared_seconds` says how long they
    took. So the times are those of fits made alone, and their sum is more than the pass takes.
    """
    models = [method(name, **each) for each in settings]
    if len(predictions) != len(models) or len(sweeps(name, settings)) != 1:
        raise InputError(f"{name}: one pass needs one group of `sweeps`, and a file for each of its runs")
    source_hash = code_hash(f"krigbench.methods.{name}")
    data, places = files.read_table(train, ("x", "y", "value")), files.read_table(sites, ("x", "y"))
    observed = files.coords_of(data), data["value"], files.covariates_of(data)
    positions, stages = _stages(models, observed)
    shared: list[meter.Elapsed] = []
    records: dict[int, dict[str, Any]] = {}
    with limit_threads(threads):
        for served in positions:
            with meter.stopwatch() as step:
                finish = next(stages)
            shared.append(step)
            with meter.stopwatch() as finishing:
                model = finish()
            with meter.stopwatch() as predicting:
                prediction = model.predict(files.coords_of(places), files.covariates_of(places))
            for position in served:
                files.write_predictions(predictions[position], prediction)
            fitting = [*shared, finishing]
            record = {
                "method": name,
                "settings": model.settings.model_dump(mode="json"),
                "parameters": model.parameters,
                "converged": model.converged,
                "warnings": model.warnings,
                "seed": model.settings.seed,
                "rows": len(data["value"]),
                "sites": len(prediction.mean),
                "threads": threads,
                "fit_seconds": sum(part.seconds for part in fitting),
                "predict_seconds": predicting.seconds,
                "cpu_seconds": sum(part.cpu_seconds for part in (*fitting, predicting)),
                "compile_seconds": sum(part.compile_seconds for part in (*fitting, predicting)),
                "peak_mb": meter.peak_mb(),
                "code_hash": source_hash,
                "versions": meter.versions(),
                "hardware": meter.hardware(),
            }
            if len(models) > 1:
                record["shared_seconds"] = sum(part.seconds for part in shared)
            records |= {position: record.copy() for position in served}
            # The next stage's peak must not count this one's results.
            del model, prediction
    return [records[position] for position in range(len(models))]


def _stages(
    models: Sequence[Method[Any]], observed: tuple[Any, Any, Any]
) -> tuple[list[list[int]], Iterator[Callable[[], Method[Any]]]]:
    """The positions of the models that each stage serves, and the stages."""
    first = models[0]
    if len(models) == 1 or (rising := first.rising_setting) is None:
        return [[0]], iter([lambda: first.fit(*observed)])
    wanted = [getattr(model.settings, rising) for model in models]
    levels = sorted(set(wanted))
    positions = [[position for position, own in enumerate(wanted) if own == level] for level in levels]
    return positions, first.fit_stages(levels, *observed)


def compile_kernels(name: str) -> None:
    """Fill the kernel cache by a tiny fit, so that the compiler's memory stays out of real records."""
    from krigbench.data.example import example_field

    # So few points would do without the tree, unless it is already imported.
    importlib.import_module("krigbench.numerics.neighbors.kd_tree")
    field = example_field((24, 16))
    with warnings.catch_warnings(action="ignore", category=KrigbenchWarning):
        for settings in ({}, *method_class(name).other_kernels):
            method(name, **settings).fit(field.coords, field.values).predict(field.sites)
