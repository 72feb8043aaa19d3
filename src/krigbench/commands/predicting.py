"""The steps of `krigbench predict`. All that can be checked is checked before the fit."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from krigbench.commands import solving, summary
from krigbench.commands.errors import say, warnings_so_far
from krigbench.commands.products import Results
from krigbench.commands.progress import stage
from krigbench.commands.request import Request
from krigbench.commands.saved import SavedReading, save_model
from krigbench.commands.solving import Task, Wanted
from krigbench.commands.validation import Check, Sample
from krigbench.contract import Method
from krigbench.errors import InputError, warn
from krigbench.formats import outputs
from krigbench.formats.canvas import Band, layer_name
from krigbench.formats.observations import Observations
from krigbench.formats.places import Places
from krigbench.formats.reading import Reading
from krigbench.formats.sites import Targets
from krigbench.memory import require_memory
from krigbench.numerics.grids.grid import Grid
from krigbench.registry import method

# A draw at one site, with its copies on the way to a file.
BYTES_PER_DRAW = 32


def predict_to_file(request: Request, task: Task) -> None:
    request.check_files()
    reading, task = _read(request, task)
    record = _one_layer(request, reading, task) if task.alone else _many_layers(request, reading, task)
    reading.warn_of_idle_options()
    model = reading.model if isinstance(reading, SavedReading) else method(task.method, **task.settings)
    if not model.has_sd:
        warn(f"{task.method} gives no uncertainty, so sd, lower and upper are empty")
    if request.record is not None:
        about: dict[str, Any] = {
            "model" if request.saved else "data": str(request.source),
            "crs": reading.like.crs,
            "method": task.method,
            "settings": model.settings.model_dump(mode="json"),
        }
        about |= {"block": request.where.block} if request.where.block else {}
        about |= {"areas": str(request.where.areas)} if request.where.areas else {}
        if task.products.draws:
            about |= {"draws": task.products.draws, "seed_of_draws": task.seed_of("")}
        summary.write_record(request.record, about | record | {"warnings": warnings_so_far()})
        say(f"Wrote {request.record}")


def _read(request: Request, task: Task) -> tuple[Reading, Task]:
    """The inputs, and the task as they settle it."""
    where, reading = request.where if request.output else None, None
    with stage(f"Reading {request.source}"):
        if request.saved:
            reading = SavedReading(request.source, request.layout)
            settings = reading.model.settings.model_dump(exclude_unset=True) | task.settings
            task = replace(task, method=reading.model.name, settings=settings)
        model = request.checked_method(task)
        if reading:
            reading.read_others(where)
        files = reading or Reading(request.source, request.layout, where, request.by)
        if files.dimensions:
            first = files.dimensions[0]
            request.check_layers(math.prod(map(len, files.dimensions)), f"{first.name}={first.labels[0]}")
        if request.output and files.sites:
            files.sites = sites = outputs.fit_for(request.output, files.sites)
            outputs.require_room(request.output, sites, len(task.products.names), files.dimensions)
            if draws := task.products.draws:
                count = math.prod(sites.cells.shape) if sites.cells else len(sites.coords)
                what = f"--draws {draws} at {count:,} sites"
                require_memory(BYTES_PER_DRAW * draws * count, what, "ask for fewer of either")
        geometry = _geometry(model, files.like, files.sites)
    return files, replace(task, settings=task.settings | {"geometry": geometry}, alone=not files.dimensions)


def _one_layer(request: Request, reading: Reading, task: Task) -> dict[str, Any]:
    data, saved = reading.only_layer(), reading if isinstance(reading, SavedReading) else None
    if not saved:
        data.require_support(task.settings.get("transform"))
    if sites := reading.sites and reading.sites_for(data, {}):
        _require_sites(sites, reading)
    say(data.describe())
    if sites:
        _say_sites(request, sites)
    try:
        model = saved.model if saved else solving.fit(task, Sample.of(data))
        check = (saved and saved.notes.cross_validation) or solving.validate(model, task, Sample.of(data))
        fit, on_sphere = solving.describe_fit(model), task.settings["geometry"] == "sphere"
        say(summary.about_model(task.method, fit, on_sphere, "Loaded a fit of" if saved else "Fitted"))
        say(summary.about_check(task.method, check, data.table.units))
        _keep_fit(request, reading, model, check)
        results = None
        if sites:
            wanted = Wanted.of(sites)
            wanted = replace(wanted, covariates=saved.as_labelled(wanted.covariates)) if saved else wanted
            results = solving.predict_sites(model, task, wanted)
    except InputError as error:
        raise InputError(f"{data.table.path}: {error}") from None
    if request.output and sites and results:
        if not sites.extents and (harder := summary.about_harder_sites(check, results["sd"])):
            say(harder)
        results = solving.at_all(results, sites)
        with stage(f"Writing {request.output}"):
            layers = [(sites, results)]
            outputs.write_results(request.output, sites, _bands(reading, task), layers, fixed=reading.fixed)
        _say_written(request, reading, task)
        if request.plot is not None:
            _draw(request.plot, data, sites, results)
    return {"value": data.value} | summary.entry_of(fit, check, None if saved else data)


def _keep_fit(request: Request, reading: Reading, model: Method[Any], check: Check | None) -> None:
    """Before the sites are predicted, so that a fault of theirs does not cost the fit."""
    if request.save_model is not None:
        save_model(request.save_model, model, reading, check)
        say(f"Wrote {request.save_model}")
    if request.diagnose is not None:
        with stage(f"Drawing {request.diagnose}"):
            from krigbench.reporting.style import save

            save(model.diagnose(), outputs.real_path(request.diagnose))
        say(f"Wrote {request.diagnose}")


def _many_layers(request: Request, reading: Reading, task: Task) -> dict[str, Any]:
    from krigbench.commands.layers import Layers

    assert reading.sites is not None and request.output is not None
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
        _say_sites(request, reading.sites)
    bands = _bands(reading, task)
    outputs.write_results(request.output, reading.sites, bands, layers, reading.dimensions, reading.fixed)
    failed = f"; {layers.failed:,} failed" if layers.failed else ""
    rest = len(layers) - layers.fitted - layers.failed
    idle = f"; {rest:,} had no site to predict" if rest else ""
    say(
        f"Fitted {task.method} to {layers.fitted:,} of {len(layers):,} layers, each on its own{idle}{failed}."
    )
    check = Check.pooled(layers.checks) if layers.checks else None
    say(summary.about_check(task.method, check, units))
    _say_written(request, reading, task)
    if request.plot is not None and layers.first is not None:
        labels, data, sites, results = layers.first
        _draw(request.plot, data, sites, results, f", of {layer_name(labels)}")
    return {"value": reading.value, "cross_validation": check and vars(check), "layers": layers.entries}


def _bands(reading: Reading, task: Task) -> list[Band]:
    over = reading.sites and summary.averaged_over(reading.sites, reading.like)
    return task.products.bands(reading.value + (f", mean over {over}" if over else ""), reading.table.units)


def _say_sites(request: Request, sites: Targets) -> None:
    say(f"{request.where.at or request.where.areas or 'Sites'}: {summary.about_sites(sites)}")


def _say_written(request: Request, reading: Reading, task: Task) -> None:
    assert reading.sites is not None
    if said := summary.about_results(reading.sites, reading.like, task.products.draws, task.seed_of("")):
        say(said)
    say(f"Wrote {request.output}")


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
        cause = (
            str(reading.where.areas or "the sites and --mask")
            if reach is None
            else f"--max-distance, which is {reach:g} {unit}"
        )
        raise InputError(f"all {len(sites.coords):,} sites would stay empty; check {cause}")


def _geometry(model: Method[Any], data: Places, sites: Targets | None) -> str:
    """The data's geometry, except that a grid of degrees stays a grid for a method that needs one."""
    if not model.needs_grid:
        return data.geometry
    grid, coords = Grid.detect(data.coords), sites.coords[sites.wanted] if sites else data.coords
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
