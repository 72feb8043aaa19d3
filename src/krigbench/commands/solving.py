"""Fits one layer and predicts its sites. All of it is plain arrays, so another process can do the work."""

import re
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.commands.averages import predict_means
from krigbench.commands.products import Products, Results
from krigbench.commands.progress import stage
from krigbench.commands.validation import Check, Sample, cross_validate
from krigbench.contract import Method
from krigbench.errors import InputError
from krigbench.formats.covariates import Columns, at_rows
from krigbench.formats.extents import Extents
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

    def seed_of(self, layer: str) -> int:
        """Of the draws. Layers are fitted apart, so they must not share their random numbers."""
        seed = int(method(self.method, **self.settings).settings.seed)
        return (seed + 1) * 2**32 + zlib.crc32(layer.encode()) if layer else seed


@dataclass(frozen=True)
class Wanted:
    """The sites at which one layer is to be predicted."""

    coords: Floats
    covariates: Columns | None
    extents: Extents | None
    layer: str

    @classmethod
    def of(cls, sites: Targets, layer: str = "") -> Self:
        rows = sites.wanted
        extents = sites.extents and sites.extents.only(rows)
        return cls(sites.coords[rows], at_rows(sites.covariates, rows), extents, layer)


@dataclass(frozen=True)
class Problem:
    sample: Sample
    sites: Wanted

    @classmethod
    def of(cls, data: Observations, sites: Targets, layer: str) -> Self:
        return cls(Sample.of(data), Wanted.of(sites, layer))


@dataclass(frozen=True)
class Solution:
    """`fit` is what `--record` keeps of the model."""

    results: Results
    fit: dict[str, Any]
    check: Check | None


def solve(task: Task, problem: Problem) -> Solution:
    model = fit(task, problem.sample)
    results = predict_sites(model, task, problem.sites)
    return Solution(results, describe_fit(model), validate(model, task, problem.sample))


def fit(task: Task, sample: Sample) -> Method[Any]:
    with stage(f"Fitting {task.method} to {len(sample.values):,} observations", shown=task.alone):
        return sample.fitted(method(task.method, **task.settings))


def validate(model: Method[Any], task: Task, sample: Sample) -> Check | None:
    with stage("Cross-validating", shown=task.alone):
        return cross_validate(model, sample, may_refit=task.alone)


def predict_sites(model: Method[Any], task: Task, sites: Wanted) -> Results:
    count, products = len(sites.coords), task.products
    results = products.empty(count)
    with stage("Predicting", count, shown=task.alone) as advance:
        for start in range(0, count, SITES_AT_ONCE):
            part = slice(start, start + SITES_AT_ONCE)
            coords, covariates = sites.coords[part], at_rows(sites.covariates, part)
            try:
                if sites.extents:
                    prediction = predict_means(model, coords, covariates, sites.extents.only(part))
                else:
                    prediction = model.predict(coords, covariates)
            except InputError as error:
                raise InputError(_with_place(str(error), coords)) from None
            for name, found in products.taken_from(prediction).items():
                results[name][part] = found
            advance(len(prediction.mean))
    if products.draws:
        # At all the sites at once, or each chunk would be independent of the next.
        with stage(f"Drawing {products.draws:,} fields", shown=task.alone):
            draws = model.simulate(sites.coords, products.draws, task.seed_of(sites.layer), sites.covariates)
        results |= zip(products.draw_names, draws, strict=True)
    return results


def at_all(results: Results, sites: Targets) -> Results:
    """With NaN for the sites that were not wanted."""
    if sites.wanted.all():
        return results
    whole = {name: np.full(len(sites.wanted), np.nan) for name in results}
    for name, found in results.items():
        whole[name][sites.wanted] = found
    return whole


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
