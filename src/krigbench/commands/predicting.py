"""The steps of `krigbench predict`. All that can be checked is checked before the fit."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from krigbench.commands import summary
from krigbench.commands.errors import say, warnings_so_far
from krigbench.commands.products import Results
from krigbench.commands.progress import stage
from krigbench.commands.solving import Problem, Task, solve
from krigbench.commands.validation import Check
from krigbench.contract import Method
from krigbench.errors import InputError, warn
from krigbench.formats import outputs
from krigbench.formats.canvas import layer_name
from krigbench.formats.covariates import named_files
from krigbench.formats.layout import Layout
from krigbench.formats.observations import Observations
from krigbench.formats.places import Places
from krigbench.formats.reading import Reading
from krigbench.formats.sites import Targets
from krigbench.formats.where import Where
from krigbench.numerics.grids.grid import Grid
from krigbench.registry import method


@dataclass(frozen=True)
class Request:
    """The files of one run."""

    source: Path
    layout: Layout
    where: Where
    by: str | None
    output: Path
    plot: Path | None
    record: Path | None


def predict_to_file(request: Request, task: Task) -> None:
    _check_outputs(request)
    model = _checked_method(task, request.layout)
    with stage(f"Reading {request.source}"):
        reading = Reading(request.source, request.layout, request.where, request.by)
        assert reading.sites is not None
        reading.sites = outputs.fit_for(request.output, reading.sites)
        geometry = _geometry(model, reading.like, reading.sites)
    task = replace(task, settings=task.settings | {"geometry": geometry}, alone=not reading.dimensions)
    record = _one_layer(request, reading, task) if task.alone else _many_layers(request, reading, task)
    reading.warn_of_idle_options()
    if not model.has_sd:
        warn(f"{task.method} gives no uncertainty, so sd, lower and upper are empty")
    if request.record is not None:
        settings = method(task.method, **task.settings).settings.model_dump(mode="json")
        about = {
            "data": str(request.source),
            "crs": reading.like.crs,
            "method": task.method,
            "settings": settings,
        }
        summary.write_record(request.record, about | record | {"warnings": warnings_so_far()})
        say(f"Wrote {request.record}")


def _one_layer(request: Request, reading: Reading, task: Task) -> dict[str, Any]:
    data = reading.only_layer()
    data.require_support(task.settings.get("transform"))
    sites = reading.sites_for(data, {})
    _require_sites(sites, reading)
    say(data.describe())
    say(f"{request.where.at or 'Sites'}: {summary.about_sites(sites)}")
    try:
        solution = solve(task, Problem.of(data, sites))
    except InputError as error:
        raise InputError(f"{data.table.path}: {error}") from None
    results, bands = solution.at_all(sites, task.products), task.products.bands(data.value, data.table.units)
    with stage(f"Writing {request.output}"):
        outputs.write_results(request.output, sites, bands, [(sites, results)], fixed=reading.fixed)
    say(summary.about_model(task.method, solution.fit, task.settings["geometry"] == "sphere"))
    say(summary.about_check(task.method, solution.check, data.table.units, solution.results["sd"]))
    say(f"Wrote {request.output}")
    if request.plot is not None:
        _draw(request.plot, data, sites, results)
    return {"value": data.value} | summary.entry_of(solution.fit, solution.check, data)


def _many_layers(request: Request, reading: Reading, task: Task) -> dict[str, Any]:
    from krigbench.commands.layers import Layers

    assert reading.sites is not None
    layers, like, units = (
        Layers(reading, task, recorded=request.record is not None),
        reading.like,
        reading.table.units,
    )
    along = ", ".join(f"{each.name!r} ({each.span()})" for each in reading.dimensions)
    say(
        f"{request.source}: {len(layers):,} layers by {along}; "
        f"x {like.x!r}, y {like.y!r}, value {reading.value!r}; on the {like.geometry}"
    )
    if not reading.fills_gaps:
        say(f"{request.where.at or 'Sites'}: {summary.about_sites(reading.sites)}")
    bands = task.products.bands(reading.value, units)
    outputs.write_results(request.output, reading.sites, bands, layers, reading.dimensions, reading.fixed)
    failed = f"; {layers.failed:,} failed" if layers.failed else ""
    rest = len(layers) - layers.fitted - layers.failed
    idle = f"; {rest:,} had no site to predict" if rest else ""
    say(
        f"Fitted {task.method} to {layers.fitted:,} of {len(layers):,} layers, each on its own{idle}{failed}."
    )
    check = Check.pooled(layers.checks) if layers.checks else None
    say(summary.about_check(task.method, check, units))
    say(f"Wrote {request.output}")
    if request.plot is not None and layers.first is not None:
        labels, data, sites, results = layers.first
        _draw(request.plot, data, sites, results, f", of {layer_name(labels)}")
    return {"value": reading.value, "cross_validation": check and vars(check), "layers": layers.entries}


def _check_outputs(request: Request) -> None:
    named = named_files(request.layout)
    inputs = [name for name in (request.source, request.where.at, request.where.mask, *named) if name]
    outputs.check_output(request.output, "-o", outputs.SUFFIXES, inputs)
    for path, flag, suffix in ((request.plot, "--plot", ".png"), (request.record, "--record", ".json")):
        if path is not None:
            outputs.check_output(path, flag, [suffix], inputs)


def _checked_method(task: Task, layout: Layout) -> Method[Any]:
    model = method(task.method, **task.settings)
    if layout.error_variance is not None and not model.takes_error_variance:
        raise InputError(f"{task.method} cannot use --error-variance; add --method vecchia or auto")
    if (task.products.quantiles or task.products.thresholds) and not model.has_sd:
        raise InputError(f"{task.method} gives no uncertainty, so no --quantiles or --above; use 'vecchia'")
    return model


def _require_sites(sites: Targets, reading: Reading) -> None:
    if reading.fills_gaps and len(sites.coords) == 0:
        raise InputError(
            f"{reading.table.path} has no no-data cells to fill; "
            "declare their code with --missing, or give --at SITES or --grid STEP"
        )
    if not sites.wanted.any():
        reach, unit = (
            reading.where.max_distance,
            "km" if reading.like.geometry == "sphere" else "units of x and y",
        )
        cause = "the sites and --mask" if reach is None else f"--max-distance, which is {reach:g} {unit}"
        raise InputError(f"all {len(sites.coords):,} sites would stay empty; check {cause}")


def _geometry(model: Method[Any], data: Places, sites: Targets) -> str:
    """The data's geometry, except that a grid of degrees stays a grid for a method that needs one."""
    if not model.needs_grid:
        return data.geometry
    grid, coords = Grid.detect(data.coords), sites.coords[sites.wanted]
    if grid is not None and len(between := np.flatnonzero(~grid.holds(coords))):
        x, y = coords[between[0]]
        raise InputError(
            f"{model.name} predicts only at cells of the grid of {data.table.path}, "
            f"and the site at {x:.10g}, {y:.10g} lies between them; use --method vecchia"
        )
    if data.geometry == "sphere" and data.layout.geometry is None:
        warn(f"{model.name} needs a regular grid, so it treated the degrees as flat")
        return "plane"
    return data.geometry


def _draw(path: Path, data: Observations, sites: Targets, results: Results, which: str = "") -> None:
    with stage(f"Drawing {path}"):
        from krigbench.reporting.prediction_map import draw_prediction

        draw_prediction(outputs.real_path(path), data, sites, results)
    say(f"Wrote {path}{which}")
