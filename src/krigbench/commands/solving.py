"""Fits one layer and predicts its sites. All of it is plain arrays, so another process can do the work."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.commands.products import Products, Results
from krigbench.commands.progress import stage
from krigbench.commands.validation import Check, Sample, cross_validate
from krigbench.contract import Method
from krigbench.errors import InputError
from krigbench.formats.covariates import Columns, at_rows
from krigbench.formats.observations import Observations
from krigbench.formats.sites import Targets
from krigbench.registry import method

SITES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Task:
    """What is done to every layer. One that is `alone` shows its progress, and may refit to be validated."""

    method: str
    settings: dict[str, Any]
    products: Products
    alone: bool = True


@dataclass(frozen=True)
class Problem:
    """One layer's observations, and the sites that are wanted."""

    sample: Sample
    coords: Floats
    covariates: Columns | None

    @classmethod
    def of(cls, data: Observations, sites: Targets) -> Self:
        sample = Sample(data.coords, data.values, data.covariates, data.error_variance)
        return cls(sample, sites.coords[sites.wanted], at_rows(sites.covariates, sites.wanted))


@dataclass(frozen=True)
class Solution:
    """`fit` is what `--record` keeps of the model."""

    results: Results
    fit: dict[str, Any]
    check: Check | None

    def at_all(self, sites: Targets, products: Products) -> Results:
        """The results, with NaN for the sites that were not wanted."""
        if sites.wanted.all():
            return self.results
        results = products.empty(len(sites.wanted))
        for name, found in self.results.items():
            results[name][sites.wanted] = found
        return results


def solve(task: Task, problem: Problem) -> Solution:
    with stage(f"Fitting {task.method} to {len(problem.sample.values):,} observations", shown=task.alone):
        model = problem.sample.fitted(method(task.method, **task.settings))
    results = predict_sites(model, task, problem)
    with stage("Cross-validating", shown=task.alone):
        check = cross_validate(model, problem.sample, may_refit=task.alone)
    return Solution(results, describe_fit(model), check)


def predict_sites(model: Method[Any], task: Task, problem: Problem) -> Results:
    count = len(problem.coords)
    results = task.products.empty(count)
    with stage("Predicting", count, shown=task.alone) as advance:
        for start in range(0, count, SITES_AT_ONCE):
            part = slice(start, start + SITES_AT_ONCE)
            try:
                prediction = model.predict(problem.coords[part], at_rows(problem.covariates, part))
            except InputError as error:
                raise InputError(_with_place(str(error), problem.coords[part])) from None
            for name, found in task.products.taken_from(prediction).items():
                results[name][part] = found
            advance(len(prediction.mean))
    return results


def describe_fit(model: Method[Any]) -> dict[str, Any]:
    transform = model.transform and {"name": model.transform.name, **vars(model.transform)}
    return {
        "observations": int(np.count_nonzero(model.row_of >= 0)),
        "transform": transform,
        "parameters": model.parameters,
        "converged": model.converged,
    }


def _with_place(message: str, coords: Floats) -> str:
    """The library counts the rows of one chunk, which means nothing to the user."""
    return re.sub(r"\brow (\d+)", lambda row: "at {:.10g}, {:.10g}".format(*coords[int(row[1])]), message)
