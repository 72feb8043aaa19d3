"""Figures 1 to 3 of Heaton et al. (2019), maps of the predictions, and SPDE's profile."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from krigbench.evaluation.scores import score_prediction
from krigbench.numerics.grids.grid import Grid
from krigbench.papers.heaton.distance_classes import distance_classes
from krigbench.papers.heaton.profile import Profile
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import PALETTE, method_style, plain

# These ran here but not in the competition, so they take none of the five places in Figures 2 and 3.
GUESTS = ("vecchia", "nngp_response", "auto")
LEADERS = 5
LAYERS = {"mean": "Value", "sd": "Standard deviation", "error": "Prediction minus truth"}


def data_maps(results: StudyResults) -> Figure:
    figure = plt.figure(figsize=(10, 6.2))
    for row, role, letters in zip(
        figure.subplots(2, 2), ("satellite", "simulated"), ("ab", "cd"), strict=True
    ):
        name = results.plan.dataset(role)
        dataset = results.plan.datasets[name]
        (coords, values), (sites, truth) = results.observed(name, "train"), results.observed(name, "truth")
        everywhere, scale = np.vstack([coords, sites]), shared_scale("value", values, truth)
        grid = Grid.detect(everywhere)
        draw_map(row[0], everywhere, np.r_[values, truth], scale, f"({letters[0]}) {dataset.title}", grid)
        draw_map(row[1], coords, values, scale, f"({letters[1]}) The {len(values):,} training cells", grid)
        add_colour_bar(row, scale, f"Value ({dataset.units})")
        row[0].set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        row[1].set(xlabel="Longitude (°)")
        for axes in row:
            axes.locator_params(nbins=5)
    return figure


def scores_by_distance(results: StudyResults, role: str, extra: tuple[str, ...] = ()) -> Figure:
    name = results.plan.dataset(role)
    sites, truth = results.observed(name, "truth")
    classes, edges = distance_classes(results.observed(name, "train")[0], sites)
    counts = np.bincount(classes, minlength=len(edges) - 1)
    filled = np.flatnonzero(counts)
    runs = {run.method: run for run in results.main_runs(name)}
    rmse = results.main_scores(name).get("rmse", {})
    leaders = sorted((method for method in runs if method not in GUESTS), key=lambda m: rmse[m])[:LEADERS]
    figure, panels = plt.subplots(1, 2, figsize=(11, 4.2))
    for method in dict.fromkeys([*leaders, *(method for method in extra if method in runs)]):
        prediction = results.prediction(runs[method])
        scores = [
            score_prediction(truth[inside], prediction.rows(inside))
            for inside in (classes == number for number in filled)
        ]
        for axes, metric in zip(panels, ("rmse", "crps"), strict=True):
            axes.plot(
                filled, [s[metric] for s in scores], label=plain(runs[method].title), **method_style(method)
            )
    ticks = [f"up to {edge:.2g}\n{count:,} cells" for edge, count in zip(edges[1:], counts, strict=True)]
    for axes, letter, metric in zip(panels, "ab", ("RMSE", "CRPS"), strict=True):
        axes.set_xticks(range(len(ticks)), ticks)
        axes.set(title=f"({letter}) {metric}", xlabel="Distance to the nearest training cell (degrees)")
        axes.set_ylabel(plain(f"{metric} ({results.plan.datasets[name].units})"))
        axes.set_ylim(0, 1.04 * axes.get_ylim()[1])
    if panels[0].lines:
        figure.legend(handles=list(panels[0].lines), loc="outside lower center", ncols=LEADERS + 1)
    return figure


def method_maps(results: StudyResults, role: str, layer: str) -> Figure:
    name = results.plan.dataset(role)
    (coords, values), (sites, truth) = results.observed(name, "train"), results.observed(name, "truth")
    everywhere = np.vstack([coords, sites])
    grid = Grid.detect(everywhere)
    predictions = {run.title: results.prediction(run) for run in results.main_runs(name)}
    if layer == "mean":
        means = {"Truth": truth} | {title: p.mean for title, p in predictions.items()}
        where, layers = everywhere, {title: np.r_[values, mean] for title, mean in means.items()}
        scale = shared_scale("value", values, truth)
    else:
        found = {title: p.sd if layer == "sd" else p.mean - truth for title, p in predictions.items()}
        where, layers = sites, {title: image for title, image in found.items() if image is not None}
        scale = shared_scale(layer, *(layers.values() or [truth]))
    figure, panels = map_panels(len(layers), 3, everywhere)
    for axes, (title, image) in zip(panels, layers.items(), strict=False):
        draw_map(axes, where, image, scale, title, grid)
    add_colour_bar(
        panels, scale, f"{LAYERS[layer]} ({results.plan.datasets[name].units})", shrink=0.5, aspect=30
    )
    return figure


def spde_profile(results: StudyResults) -> Figure:
    if (profile := Profile.of(results)) is None:
        figure = plt.figure(figsize=(11, 1))
        figure.text(0.5, 0.4, "SPDE was not run.", ha="center")
        return figure
    units, ranges = results.plan.datasets[results.plan.dataset("satellite")].units, profile.points["range"]
    marks = [
        ("Our estimate", profile.estimate, PALETTE[2], "-"),
        ("Implied by the published width", profile.implied, PALETTE[1], "--"),
        ("The authors' start", profile.start, PALETTE[7], "-."),
    ]
    shown = [
        (
            "log_likelihood",
            "(a) Fit to the training data",
            "Log-likelihood, less that at our estimate",
            np.nan,
        ),
        ("rmse", "(b) Test error", f"RMSE ({units})", profile.published_rmse),
        ("width", "(c) The 95% intervals", f"Mean width ({units})", profile.published_width),
    ]
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.8))
    for axes, (column, title, label, published) in zip(panels, shown, strict=True):
        axes.plot(ranges, profile.points[column], **method_style("spde"))
        for name, place, colour, line in marks:
            if place is not None:
                axes.axvline(place, color=colour, linestyle=line, label=f"{name}, {place:.3g}", zorder=1)
        if not np.isnan(published):
            axes.axhline(published, color="grey", linestyle=":", label="Published value", zorder=1)
        axes.set(title=title, xscale="log", xlabel="Range (degrees)", ylabel=plain(label))
        axes.set_xticks(ranges, [f"{range_:.2g}" for range_ in ranges])
        axes.minorticks_off()
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


FIGURES = {
    "spde_profile": spde_profile,
    "figure1": data_maps,
    "figure2": partial(scores_by_distance, role="simulated"),
    "figure3": partial(scores_by_distance, role="satellite", extra=("frk",)),
    **{
        f"{role}_{layer}": partial(method_maps, role=role, layer=layer)
        for role in ("simulated", "satellite")
        for layer in LAYERS
    },
}
