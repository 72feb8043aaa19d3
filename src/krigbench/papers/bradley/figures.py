"""Figures 1 to 6 of Bradley, Cressie and Shi (2016)."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from krigbench.arrays import Floats
from krigbench.data.r_files import read_outline
from krigbench.numerics.grids.grid import Grid
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.results import StudyResults


def data_maps(results: StudyResults, role: str) -> Figure:
    name = results.plan.dataset(role)
    parts = {"Training": results.observed(name, "train"), "Validation": results.observed(name, "truth")}
    scale = shared_scale("value", *(values for _, values in parts.values()))
    sites = results.sites(name)
    figure, panels = map_panels(2, 1 if role == "region3" else 2, sites)
    if role == "region3":
        figure.set_size_inches(*1.4 * figure.get_size_inches())
    for axes, (part, (coords, values)) in zip(panels, parts.items(), strict=True):
        draw_map(axes, coords, values, scale, f"{part} data: {len(values):,} observations")
        axes.set_facecolor("white")
        axes.spines[:].set_visible(True)
    _draw_outlines(results, panels, sites, margin=0.02)
    add_colour_bar(panels, scale, f"CO₂ ({results.plan.datasets[name].units})", shrink=0.7)
    return figure


def prediction_maps(results: StudyResults, role: str) -> Figure:
    name = results.plan.dataset(role)
    scored = len(results.observed(name, "truth")[1])
    cells = results.sites(name)[scored:]
    means = {run.title: results.prediction(run).mean[scored:] for run in results.main_runs(name)}
    scale = shared_scale("value", *(means.values() or [results.observed(name, "train")[1]]))
    figure, panels = map_panels(len(means), 3 if role == "region1" else 2, cells)
    for axes, (title, mean) in zip(panels, means.items(), strict=False):
        draw_map(axes, cells, mean, scale, title, Grid.detect(cells))
    _draw_outlines(results, panels, cells, margin=0)
    add_colour_bar(panels, scale, f"Predicted CO₂ ({results.plan.datasets[name].units})", shrink=0.6)
    return figure


def _draw_outlines(results: StudyResults, panels: list[Axes], coords: Floats, margin: float) -> None:
    low, high = coords.min(axis=0), coords.max(axis=0)
    low, high = low - margin * (high - low), high + margin * (high - low)
    for source in results.plan.outlines:
        # State borders would be a blot on any map much wider than the United States.
        if source.startswith("US") and high[0] - low[0] > 60:
            continue
        outline = read_outline(results.root / "downloads" / source)
        # R's missing value, which parts the pieces, is a NaN that signals.
        with np.errstate(invalid="ignore"):
            outline[1:][np.abs(np.diff(outline[:, 0])) > 180] = np.nan
        for axes in panels:
            axes.plot(*outline.T, color="black", linewidth=0.5)
    panels[0].set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


FIGURES = {
    f"figure{first + number}": partial(draw, role=f"region{number}")
    for first, draw in ((0, data_maps), (3, prediction_maps))
    for number in (1, 2, 3)
}
