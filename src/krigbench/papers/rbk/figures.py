"""Figures 1 to 4 and S-1 to S-16 of Pazdernik et al."""

import textwrap
from functools import cache, partial
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.spatial.distance import pdist, squareform

from krigbench.covariance import matern
from krigbench.data.files import coords_of
from krigbench.numerics.grids.grid import Grid
from krigbench.papers.rbk.claims import read_design
from krigbench.papers.rbk.schema import PAPER_EM, PAPER_FULL_EM, REDUCED, TITLES, BasisDesign
from krigbench.papers.rbk.simulation import draw
from krigbench.papers.rbk.stations import SPLINES, spline_columns
from krigbench.registry import method
from krigbench.reporting.figures.published import OURS, THEIRS
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.markup import counted
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import PALETTE, nothing_run

# The paper's blue, gold and white, and a green for our own EM.
COLOURS = {REDUCED: PALETTE[4], PAPER_EM: PALETTE[3], PAPER_FULL_EM: "white", "em_identity": PALETTE[2]}
AXES = {"milliseconds": "CPU time (ms)", "mspe": "MSPE"}
UNITS = {"longitude": "degrees", "latitude": "degrees", "elevation": "m"}
# The scenario of Figures 1 and 2.
SMOOTHNESS, NOISE = 1.0, 0.25


def _placeholder(reason: str) -> Figure:
    figure = plt.figure(figsize=(7, 1))
    figure.text(0.5, 0.3, reason, ha="center")
    return figure


@cache
def _fits(results: StudyResults) -> pd.DataFrame | None:
    if not isinstance(results.plan.design, BasisDesign):
        return None
    fits = read_design(results.plan.design, results.folder)
    return fits.assign(milliseconds=1000 * fits["cpu_seconds"])


def knot_correlations(results: StudyResults) -> Figure:
    if not isinstance(design := results.plan.design, BasisDesign):
        return _placeholder("This run does not include rbk.")
    _, _, coords, signal, noise = draw(design, SMOOTHNESS, design.grids[0], replicate=1)
    bandwidths = (0.5, 1.0, 1.5, 2.0)
    figure, panels = plt.subplots(
        len(design.knots), len(bandwidths), figsize=(11, 7), sharex=True, sharey=True
    )
    for axes, (knots, bandwidth) in zip(panels.flat, product(design.knots, bandwidths), strict=True):
        model: Any = method("rbk", **design.settings | knots, bandwidth=bandwidth)
        model.fit(coords, signal + np.sqrt(NOISE) * noise)
        covariance = model.implied_knot_covariance(lambda h: matern(h, design.ranges[SMOOTHNESS], SMOOTHNESS))
        # A knot with no observation under its bisquare has no variance, and so no correlation.
        seen = np.diag(covariance) > 1e-12 * covariance.max()
        sd = np.sqrt(np.diag(covariance)[seen])
        correlations = squareform(covariance[np.ix_(seen, seen)] / np.outer(sd, sd), checks=False)
        distances = pdist(np.array(model.parameters["knot_coords"])[seen])
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        size = np.clip(5000 / len(distances), 4, 14)
        axes.scatter(distances, correlations, s=size, linewidths=0, alpha=0.4, color=PALETTE[0])
        axes.set_title(f"{model.parameters['knots']} knots, b = {bandwidth:g}")
    figure.supxlabel("Distance between knots (the field is a unit square)", fontsize=10)
    figure.supylabel("Correlation of their weights", fontsize=10)
    return figure


def time_and_error(results: StudyResults, smoothness: float, noise: float, both_grids: bool = True) -> Figure:
    fits = _fits(results)
    if fits is None or (fits := fits[(fits["smoothness"] == smoothness) & (fits["noise"] == noise)]).empty:
        return _placeholder("This run does not include this scenario.")
    grids, knots = sorted(set(fits["grid"]))[: 1 + both_grids], sorted(set(fits["knots"]))
    rows = len(grids) * len(knots)
    figure, panels = plt.subplots(rows, 2, figsize=(11, 1 + 2.1 * rows), sharex=True, squeeze=False)
    for axes, (grid, count, column) in zip(panels.flat, product(grids, knots, AXES), strict=True):
        _draw_boxes(axes, fits[(fits["knots"] == count) & (fits["grid"] == grid)], column)
        axes.set(title=f"{count} knots, {grid} × {grid} grid", ylabel=AXES[column])
    for axes in panels[-1]:
        axes.set_xlabel("Bandwidth constant b")
    replicates = counted(results.plan.replicates or 1, "replicate")
    figure.legend(
        handles=[
            Patch(facecolor=fill, edgecolor="0.2", label=TITLES[name]) for name, fill in COLOURS.items()
        ],
        loc="outside lower center",
        ncols=len(COLOURS),
        title=f"Smoothness {smoothness:g}, noise variance {noise:g}, {replicates}",
    )
    return figure


def _draw_boxes(axes: Axes, fits: pd.DataFrame, column: str) -> None:
    """A pair of boxes at each bandwidth, and to their right the estimators that run at only one."""
    bandwidths = np.unique(fits["bandwidth"])
    step = np.diff(bandwidths).min() if len(bandwidths) > 1 else 0.1
    aside, full = bandwidths[-1] + 2 * step, fits[fits["estimator"] == PAPER_FULL_EM]
    for side, (name, fill) in zip((-1, 1, -1, 1), COLOURS.items(), strict=True):
        boxes = dict(iter(fits[fits["estimator"] == name].groupby("bandwidth")[column]))
        centres = np.array(list(boxes) if name in (REDUCED, PAPER_EM) else [aside])
        line = {"color": "0.2", "linewidth": 0.6}
        axes.boxplot(
            list(boxes.values()),
            positions=centres + 0.21 * side * step,
            widths=0.38 * step,
            manage_ticks=False,
            patch_artist=True,
            showcaps=False,
            boxprops={"facecolor": fill, "edgecolor": "0.2", "linewidth": 0.4},
            medianprops=line,
            whiskerprops=line,
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": "0.4"},
        )
    axes.axhline(full[column].median(), color="black", linewidth=0.6, linestyle=":")
    axes.axvline(aside - step, color="0.8", linewidth=0.8)
    ticks = bandwidths[:: max(1, len(bandwidths) // 4)]
    axes.set_xticks([*ticks, aside], [*(f"{b:g}" for b in ticks), f"{full['bandwidth'].iloc[0]:g}"])
    axes.set(yscale="log", xlim=(bandwidths[0] - step, aside + step))
    narrow = np.divide(*axes.get_ylim()) > 0.12
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7) if narrow else (1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def regression_splines(results: StudyResults) -> Figure:
    train = results.columns(results.plan.dataset("us_stations"), "train")
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.8), sharey=True)
    for axes, name in zip(panels, reversed(SPLINES), strict=True):
        along = np.linspace(train[name].min(), train[name].max(), 200)
        fitted, drawn = (
            np.column_stack([np.ones(len(at)), *spline_columns(name, at, train[name]).values()])
            for at in (train[name], along)
        )
        axes.scatter(train[name], train["value"], s=6, linewidths=0, color="grey", alpha=0.4)
        axes.plot(along, drawn @ np.linalg.lstsq(fitted, train["value"], rcond=None)[0], linewidth=2)
        axes.set_xlabel(f"{name.capitalize()} ({UNITS[name]})")
    panels[0].set_ylabel("Mean temperature (°C)")
    return figure


def temperature_maps(results: StudyResults) -> Figure:
    name = results.plan.dataset("us_stations")
    if not (runs := [run for run in results.plan.own_runs if (run.dataset, run.form) == (name, "ols_trend")]):
        return _placeholder("This run does not include rbk.")
    (coords, values), sites = results.observed(name, "train"), results.columns(name, "sites")
    prediction, fitted = results.prediction(runs[0]), results.record(runs[0])["parameters"]
    trend = sum(
        slope * (1.0 if key == "intercept" else sites[key]) for key, slope in fitted["coefficients"].items()
    )
    cells, field = coords_of(sites), prediction.mean - trend
    grid, scale = Grid.detect(cells), shared_scale("value", values)
    figure, panels = map_panels(4, 2, cells, width=12)
    draw_map(
        panels[0], coords, values, scale, f"(a) {len(values):,} stations and {fitted['knots']} knots (+)"
    )
    panels[0].plot(*np.transpose(fitted["knot_coords"]), "k+", markersize=3, markeredgewidth=0.5)
    add_colour_bar(panels[0], scale, "Temperature (°C)")
    layers = [
        ("(b) The kriged field alone", field, shared_scale("error", field), "Departure"),
        ("(c) Splines plus the kriged field", prediction.mean, scale, "Temperature"),
    ]
    if (sd := prediction.latent_sd) is not None:
        layers.append(
            ("(d) Standard error of the noise-free surface", sd, shared_scale("sd", sd), "Standard error")
        )
    for axes, (title, layer, colours, label) in zip(panels[1:], layers, strict=False):
        draw_map(axes, cells, layer, colours, title, grid)
        add_colour_bar(axes, colours, f"{label} (°C)")
    return figure


def claims(results: StudyResults) -> Figure:
    stated = results.plan.claims
    rows = results.comparison.query("table == 'claims'")
    rows = rows.loc[[stated[name].margins is not None for name in rows["metric"]]]
    if rows.empty:
        return nothing_run()
    figure, axes = plt.subplots(figsize=(10, 1.2 + 0.36 * len(rows)))
    edge = 1.1 * rows[["ours", "published"]].max().max()
    for place, row in enumerate(rows.itertuples()):
        low, high = stated[row.metric].margins or (None, None)
        ends = [0 if low is None else row.published + low, edge if high is None else row.published + high]
        if not np.isnan(row.published):
            axes.plot(ends, [place] * 2, color="0.88", linewidth=12, solid_capstyle="butt")
    marks = axes.plot(rows["ours"], range(len(rows)), zorder=3, **OURS)
    marks += axes.plot(
        rows["published"], range(len(rows)), **THEIRS | {"label": "The paper's figure, or 1 for a tie"}
    )
    names = [textwrap.fill(stated[name].says, 62) for name in rows["metric"]]
    axes.set_yticks(range(len(rows)), names, fontsize=8)
    axes.set(
        xlim=(0, edge), ylim=(len(rows) - 0.4, -0.6), xlabel="The measure, as the table of claims defines it"
    )
    if rows["published"].notna().any():
        axes.legend(handles=marks, loc="upper right")
    return figure


SCENARIOS = product((0.5, 1.0, 1.5, 2.0), (0.0, 0.1, 0.25, 0.4))
FIGURES = {
    "claims": claims,
    "figure1": knot_correlations,
    "figure2": partial(time_and_error, smoothness=SMOOTHNESS, noise=NOISE, both_grids=False),
    "figure3": regression_splines,
    "figure4": temperature_maps,
    **{
        f"figure_s{number}": partial(time_and_error, smoothness=smoothness, noise=noise)
        for number, (smoothness, noise) in enumerate(SCENARIOS, 1)
    },
}
