"""The steps of `krigbench predict`. All that can be checked is checked before the fit."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.commands.errors import say
from krigbench.commands.progress import stage
from krigbench.contract import Method
from krigbench.errors import InputError, warn
from krigbench.formats import outputs
from krigbench.formats.grids import grid_over
from krigbench.formats.layout import Layout
from krigbench.formats.observations import Observations, Targets, gaps_of, read_observations, read_sites
from krigbench.numerics.grids.grid import Grid
from krigbench.registry import method

RESULTS = ("mean", "sd", "lower", "upper")
SITES_AT_ONCE = 50_000
LONGEST_LIST = 8


def predict_to_file(
    source: Path,
    layout: Layout,
    where: Path | float | None,
    name: str,
    settings: dict[str, Any],
    output: Path,
    plot: Path | None,
) -> None:
    """`where` is a file of sites, the step of a grid, or `None` for the gaps of a raster."""
    inputs = [source, where] if isinstance(where, Path) else [source]
    outputs.check_output(output, "-o", outputs.SUFFIXES, inputs)
    if plot is not None:
        outputs.check_output(plot, "--plot", [".png"], inputs)
    model = method(name, **settings)
    if layout.error_variance is not None and not model.takes_error_variance:
        raise InputError(f"{name} cannot use --error-variance; add --method vecchia")

    with stage(f"Reading {source}"):
        data = read_observations(source, layout)
        sites = outputs.fit_for(output, _sites(data, where))
        if model.settings.transform == "log":
            data.require_positive()
        model = method(name, **settings, geometry=_geometry(model, data, sites))
    say(data.describe())
    say(f"{where if isinstance(where, Path) else 'Sites'}: {_describe(sites)}")

    with stage(f"Fitting {name} to {len(data.values):,} observations"):
        _fit(model, data)
    results = _predict(model, sites)
    with stage(f"Writing {output}"):
        outputs.write_results(output, sites, results, data.table.units)
    say(f"Wrote {output}")
    if plot is not None:
        with stage(f"Drawing {plot}"):
            from krigbench.reporting.prediction_map import draw_prediction

            draw_prediction(outputs.real_path(plot), data, sites, results)
        say(f"Wrote {plot}")
    say(f"Fitted {name}{'' if model.converged else ', which did not converge'}:")
    for depth, line in _outline(model.parameters):
        say(line, indent=2 * depth)


def _sites(data: Observations, where: Path | float | None) -> Targets:
    if isinstance(where, Path):
        return read_sites(where, data)
    if where is not None:
        return grid_over(data, where)
    if data.table.axes is None:
        raise InputError(
            f"{data.table.path} is a table; say where to predict, with --at SITES or --grid STEP"
        )
    if len(data.values) == len(data.table):
        raise InputError(
            f"{data.table.path} has no no-data cells to fill; "
            "declare their code with --missing, or give --at SITES or --grid STEP"
        )
    return gaps_of(data)


def _describe(sites: Targets) -> str:
    grid = " in a grid {1:,} wide and {0:,} high".format(*sites.cells.shape) if sites.cells else ""
    return f"{len(sites.coords):,} sites{grid}; x {sites.x!r}, y {sites.y!r}"


def _geometry(model: Method[Any], data: Observations, sites: Targets) -> str:
    """The data's geometry, except that a grid of degrees stays a grid for a method that needs one."""
    if not model.needs_grid:
        return data.geometry
    if (grid := Grid.detect(data.coords)) is not None and not (held := grid.holds(sites.coords)).all():
        x, y = sites.coords[~held][0]
        raise InputError(
            f"{model.name} predicts only at cells of the grid of {data.table.path}, "
            f"and the site at {x:.10g}, {y:.10g} lies between them; use --method vecchia"
        )
    if data.geometry == "sphere" and data.layout.geometry is None:
        warn(f"{model.name} needs a regular grid, so it treated the degrees as flat")
        return "plane"
    return data.geometry


def _fit(model: Any, data: Observations) -> None:
    known = {} if data.error_variance is None else {"error_variance": data.error_variance}
    try:
        model.fit(data.coords, data.values, data.covariates, **known)
    except InputError as error:
        raise InputError(f"{data.table.path}: {error}") from None


def _predict(model: Method[Any], sites: Targets) -> dict[str, Floats]:
    count = len(sites.coords)
    results = {name: np.full(count, np.nan) for name in RESULTS}
    with stage("Predicting", count) as advance:
        for start in range(0, count, SITES_AT_ONCE):
            part = slice(start, start + SITES_AT_ONCE)
            covariates = sites.covariates and {name: each[part] for name, each in sites.covariates.items()}
            try:
                prediction = model.predict(sites.coords[part], covariates)
            except InputError as error:
                raise InputError(_with_place(str(error), sites.coords[part])) from None
            results["mean"][part] = prediction.mean
            if prediction.sd is not None:
                results["sd"][part] = prediction.sd
                results["lower"][part], results["upper"][part] = prediction.interval()
            else:
                warn(f"{model.name} gives no uncertainty, so sd, lower and upper are empty")
            advance(len(prediction.mean))
    return results


def _with_place(message: str, coords: Floats) -> str:
    """The library counts the rows of one chunk, which means nothing to the user."""
    return re.sub(r"\brow (\d+)", lambda row: "at {:.10g}, {:.10g}".format(*coords[int(row[1])]), message)


def _outline(parameters: dict[str, Any], depth: int = 1) -> Iterator[tuple[int, str]]:
    for name, entry in parameters.items():
        if isinstance(entry, dict) and entry:
            yield depth, f"{name}:"
            yield from _outline(entry, depth + 1)
        elif isinstance(entry, list) and entry and isinstance(entry[0], dict):
            yield depth, f"{name}:"
            yield from ((depth + 1, f"- {_text(item)}") for item in entry[:LONGEST_LIST])
            if len(entry) > LONGEST_LIST:
                yield depth + 1, f"and {len(entry) - LONGEST_LIST:,} more"
        else:
            yield depth, f"{name}: {_text(entry)}"


def _text(entry: Any) -> str:
    if isinstance(entry, dict):
        return ", ".join(f"{name} {_text(item)}" for name, item in entry.items()) or "none"
    if isinstance(entry, list | tuple):
        rest = f", and {len(entry) - LONGEST_LIST:,} more" if len(entry) > LONGEST_LIST else ""
        return f"[{', '.join(map(_text, entry[:LONGEST_LIST]))}{rest}]"
    return f"{entry:.6g}" if isinstance(entry, float) else str(entry)
