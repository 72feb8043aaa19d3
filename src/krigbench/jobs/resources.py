"""Threads, memory and time as functions of a fit's size."""

import inspect
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from krigbench.jobs.planning import Planning, Wildcards
from krigbench.registry import method_class


def threads_for(planning: Planning, most: int, rows_each: int) -> Callable[[Wildcards], int]:
    """A thread for every `rows_each` training rows, up to `most`."""
    return lambda wildcards: min(most, math.ceil(planning.dataset_of(wildcards).rows / rows_each))


def scaled(planning: Planning, formula: Callable[..., float]) -> Callable[[Wildcards, int, int], int]:
    """A resource from `formula`, whose arguments are any of n, sites, settings, threads and train.

    `train` is the path of the training data. The formula is evaluated again once that file exists.
    A job that is retried gets that much again for each attempt.
    """
    wanted = inspect.signature(formula).parameters

    def resource(wildcards: Wildcards, threads: int, attempt: int) -> int:
        dataset = planning.dataset_of(wildcards)
        settings: Any = planning.run_of(wildcards).settings
        if wildcards.method not in planning.config.programs:
            settings = method_class(wildcards.method).settings_type(**settings)
        known = {
            "n": dataset.rows,
            "sites": dataset.sites + dataset.map_cells,
            "settings": settings,
            "threads": threads,
            "train": Path(wildcards.root, "data", wildcards.dataset, "train.parquet"),
        }
        return attempt * math.ceil(formula(**{key: known[key] for key in wanted}))

    return resource


def tapered_row_entries(train: Path, rows: int, settings: Any) -> float:
    # It loads the method, which a run without that method can spare.
    from krigbench.studies import sizing

    return sizing.tapered_row_entries(train, rows, settings)
