"""The figures that any study can have, with no drawing code of its own."""

import textwrap

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from krigbench.numerics.grids.grid import Grid
from krigbench.reporting.figures.published import published
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import method_style, nothing_run, plain
from krigbench.reporting.tables import heading_with_units


def scores(results: StudyResults) -> Figure:
    """A row of panels for each dataset, with a panel for each of the first metrics of its tables."""
    plan = results.plan
    rows = {}
    for name in plan.datasets:
        tabled = [
            metric for table in plan.tables.values() if name in table.datasets for metric in table.metrics
        ]
        if tabled and any(run.dataset == name for run in plan.runs):
            rows[name] = list(dict.fromkeys(tabled))[:6]
    if not rows:
        return nothing_run()
    heights = [1.2 + 0.24 * sum(run.dataset == name for run in plan.runs) for name in rows]
    figure = plt.figure(figsize=(11, sum(heights) + 0.3))
    strips = figure.subfigures(len(rows), 1, height_ratios=heights, squeeze=False).flat
    for strip, (name, metrics) in zip(strips, rows.items(), strict=True):
        panels = strip.subplots(1, len(metrics), sharey=True, squeeze=False)[0]
        strip.suptitle(plain(plan.datasets[name].title))
        for axes, metric in zip(panels, metrics, strict=True):
            _draw_scores(axes, results, name, metric)
    return figure


def _draw_scores(axes: Axes, results: StudyResults, dataset: str, metric: str) -> None:
    runs = [run for run in results.plan.runs if run.dataset == dataset]
    for place, run in enumerate(runs):
        row = dataset, run.method, run.variant
        value, span = results.values.get((*row, metric), np.nan), results.span(*row, metric)
        bar = [[value - span[0]], [span[1] - value]] if span else results.values.get((*row, f"{metric}_se"))
        axes.errorbar(value, place, xerr=bar, **method_style(run.method))
    if metric == "cvg":
        axes.axvline(0.95, color="grey", linestyle=":")
    names = [run.title if run.variant == "main" else f"{run.title}, {run.variant}" for run in runs]
    axes.set_yticks(range(len(runs)), [plain(name) for name in names])
    heading = heading_with_units(metric, results.plan.datasets[dataset].units)
    axes.set(xlabel=plain(heading), ylim=(len(runs) - 0.5, -0.5))
    axes.locator_params(axis="x", nbins=3)
    axes.margins(x=0.12)
    axes.grid(axis="y", alpha=0.3)


def maps(results: StudyResults) -> Figure:
    """The training data of the first dataset, completed by the truth and by each method."""
    name = next((name for name in results.plan.datasets if results.main_runs(name)), None)
    if name is None:
        return nothing_run()
    dataset = results.plan.datasets[name]
    (coords, values), (sites, truth) = (results.observed(dataset.instances[0], p) for p in ("train", "truth"))
    everywhere = np.vstack([coords, sites])
    layers = [("Training data", np.full(len(truth), np.nan)), ("With the held-out values", truth)]
    for run in results.main_runs(name):
        layers.append((f"{run.title} {run.case}".strip(), results.prediction(run).mean[: len(truth)]))
    grid, scale = Grid.detect(everywhere), shared_scale("value", values, truth)
    figure, panels = map_panels(len(layers), 2 if len(layers) == 4 else 3, everywhere)
    for axes, (title, filled) in zip(panels, layers, strict=True):
        draw_map(axes, everywhere, np.r_[values, filled], scale, title, grid)
        # The coordinates may be in any units.
        axes.set(xlabel="x" if axes.get_xlabel() else "", ylabel="y" if axes.get_ylabel() else "")
    label = f"{dataset.title} ({dataset.units})" if dataset.units else dataset.title
    add_colour_bar(panels, scale, textwrap.fill(label, 40))
    return figure


FIGURES = {"scores": scores, "maps": maps, "published": published}
