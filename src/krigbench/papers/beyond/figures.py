"""The figures of study beyond."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from krigbench.numerics.grids.grid import Grid
from krigbench.papers.beyond import findings, tables
from krigbench.papers.beyond.findings import headlines
from krigbench.reporting import charts
from krigbench.reporting.line_labels import label_lines
from krigbench.reporting.maps import add_colour_bar, draw_map, shared_scale
from krigbench.reporting.markup import listed
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import method_style, plain

__all__ = ["FIGURES", "headlines"]

METRICS = ("rmse", "crps")
CALIBRATED = 8
# A score of this many times the leader's would squash the rest of a chart.
FAR_BEHIND = 3


def accuracy_time(results: StudyResults) -> Figure:
    dataset = results.plan.datasets[results.plan.dataset("satellite")]
    runs, best = _told_apart(results, findings.timed_runs(results)), findings.best_published(results)
    figure, panels = plt.subplots(1, 2, figsize=(12, 6))
    for axes, metric in zip(panels, METRICS, strict=True):
        charts.accuracy_against_time(axes, runs, metric, dataset.units)
        if metric in best.index:
            axes.axhline(best.at[metric, "published"], linestyle=":", label="Best published", **charts.GUIDE)
        axes.set_title(plain(f"{charts.METRIC_NAMES[metric]} against time: {dataset.title}"))
    label_lines(*panels)
    return figure


def ranking(results: StudyResults) -> Figure:
    name = results.plan.dataset("satellite")
    dataset, rows = results.plan.datasets[name], tables.ranked(results, name)
    figure, panels = plt.subplots(2, 2, figsize=(10, 2 + 0.42 * rows["name"].nunique()), sharey="row")
    for (left, right), metric in zip(panels, METRICS, strict=True):
        charts.ranking(left, rows, metric, dataset.units)
        charts.ranking(right, rows, metric, dataset.units, behind=True)
    panels[0, 0].set_title(plain(dataset.title))
    panels[0, 1].set_title("Paired differences")
    return figure


def masks(results: StudyResults) -> Figure:
    names = tables.masks(results.plan)
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure, panels = plt.subplots(
        rows, columns, figsize=(1 + 4.5 * columns, 4.2 * rows), squeeze=False, sharex=True
    )
    for axes, name in zip(panels.flat, names, strict=False):
        dataset = results.plan.datasets[name]
        charts.ranking(axes, tables.ranked(results, name), "crps", dataset.units, behind=True)
        axes.set_title(plain(dataset.title))
        axes.tick_params(labelbottom=True)
    return figure


def ingredients(results: StudyResults) -> Figure:
    names, changes = tables.masks(results.plan), tables.changes(results)
    changes = changes[changes["dataset"].isin(names)]
    forms = list(changes["form"].unique())
    size = (3 + 2 * max(len(names), 2), 2 + 0.5 * len(forms))
    figure, panels = plt.subplots(2, len(names), figsize=size, sharex=True, sharey=True, squeeze=False)
    for strip, metric in zip(panels, METRICS, strict=True):
        for axes, name in zip(strip, names, strict=True):
            for row in changes[(changes["dataset"] == name) & (changes["metric"] == metric)].itertuples():
                style, height = method_style(row.method), forms.index(row.form)
                axes.plot([row.lower, row.upper], [height, height], color=style["color"])
                axes.plot(row.percent, height, markersize=10 if row.method == "auto" else 5, **style)
            axes.axvline(0, **charts.GUIDE)
            axes.set_xlabel(f"Change in {charts.METRIC_NAMES[metric]} (%)")
            axes.tick_params(labelbottom=True)
    for axes, name in zip(panels[0], names, strict=True):
        axes.set_title(plain(results.plan.datasets[name].title.replace(", ", ",\n")))
    panels[0, 0].set(yticks=range(len(forms)), yticklabels=forms, ylim=(len(forms) - 0.4, -0.6))
    return figure


def calibration(results: StudyResults) -> Figure:
    curves = _told_apart(results, tables.read(results, "calibration"))
    leaders = tables.ranked(results, results.plan.dataset("satellite")).query("metric == 'crps'")["name"]
    curves = curves[curves["name"].isin(leaders.head(CALIBRATED))]
    columns = min(len(results.plan.datasets), 3)
    rows = -(-len(results.plan.datasets) // columns)
    figure, panels = plt.subplots(rows, columns, figsize=(11, 0.4 + 3.4 * rows), sharey=True, squeeze=False)
    for axes, (name, dataset) in zip(panels.flat, results.plan.datasets.items(), strict=False):
        charts.calibration(axes, curves[curves["dataset"] == name])
        axes.set_title(plain(dataset.title))
        axes.label_outer()
    lines, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside right center")
    return figure


def maps(results: StudyResults) -> Figure:
    name = results.plan.dataset("satellite")
    runs = [run for run in tables.entrants(results.plan, name).values() if run.method in tables.OURS]
    (coords, values), (sites, truth) = results.observed(name, "train"), results.observed(name, "truth")
    everywhere = np.vstack([coords, sites])
    predictions = {
        run.title: results.prediction(run) for run in sorted(runs, key=lambda run: run.method == "auto")
    }
    errors = {title: p.mean - truth for title, p in predictions.items()}
    sds = {title: p.sd for title, p in predictions.items() if p.sd is not None}
    grid, units = Grid.detect(everywhere), results.plan.datasets[name].units
    scales = [
        shared_scale("value", values, truth),
        shared_scale("error", *(errors.values() or [truth])),
        shared_scale("sd", *(sds.values() or [np.abs(truth)])),
    ]
    rows = 1 + len(predictions)
    figure, panels = plt.subplots(
        rows, 3, figsize=(11, 1.4 + 2.45 * rows), sharex=True, sharey=True, squeeze=False
    )
    draw_map(panels[0, 0], everywhere, np.r_[values, truth], scales[0], "All the data", grid)
    draw_map(panels[0, 1], coords, values, scales[0], "Training cells", grid)
    draw_map(panels[0, 2], sites, truth, scales[0], "Test cells", grid)
    for strip, (title, prediction) in zip(panels[1:], predictions.items(), strict=True):
        draw_map(
            strip[0], everywhere, np.r_[values, prediction.mean], scales[0], f"{title}: gaps filled", grid
        )
        draw_map(strip[1], sites, errors[title], scales[1], f"{title}: error", grid)
        draw_map(strip[2], sites, sds[title], scales[2], f"{title}: standard deviation", grid)
    for axes in panels.flat:
        axes.set(xlabel="Longitude", ylabel="Latitude")
        axes.locator_params(nbins=5)
        axes.label_outer()
    labels = ["Value", "Prediction minus truth", "Standard deviation"] if predictions else ["Value"]
    for column, scale, label in zip(panels.T, scales, labels, strict=False):
        add_colour_bar(column, scale, f"{label} ({units})", location="bottom")
    return figure


def bcef(results: StudyResults) -> Figure:
    rows = tables.ranked(results, "bcef").query("metric == 'crps'")
    if rows.empty:
        figure = plt.figure(figsize=(8, 1))
        figure.text(0.5, 0.3, "This run leaves out the canopy data.", ha="center")
        return figure
    dataset = results.plan.datasets["bcef"]
    (coords, values), (sites, truth) = results.observed("bcef", "train"), results.observed("bcef", "truth")
    leader = tables.entrants(results.plan, "bcef")[rows["name"].iloc[0]]
    layers = {
        "Training strips": (coords, values),
        "Held-out strips": (sites, truth),
        f"Predicted by {leader.title}": (sites, results.prediction(leader).mean),
    }
    figure = plt.figure(figsize=(11, 6))
    above, below = figure.subfigures(2, height_ratios=[3, 2], squeeze=False).flat
    panels, scale = above.subplots(1, 3, sharex=True, sharey=True), shared_scale("value", values, truth)
    for axes, (title, layer) in zip(panels, layers.items(), strict=True):
        draw_map(axes, *layer, scale, title)
        axes.set_xlabel("Easting (km)")
    panels[0].set_ylabel("Northing (km)")
    add_colour_bar(panels, scale, f"Canopy height ({dataset.units})")
    left, right = below.subplots(1, 2, sharey=True)
    far = rows["value"] > FAR_BEHIND * rows["value"].min()
    charts.ranking(left, rows[~far], "crps", dataset.units)
    charts.ranking(right, rows[~far], "crps", dataset.units, behind=True)
    if far.any():
        scores = listed([f"{row.name} at {row.value:.3g}" for row in rows[far].itertuples()])
        left.set_title(plain(f"Off the scale: {scores}"))
    return figure


def _told_apart(results: StudyResults, rows: pd.DataFrame) -> pd.DataFrame:
    """Charts take their style from `method`, and our form of a method must not look like its paper's."""
    runs = results.runs_of(rows)
    ours = [
        run.form == "main" and run.method not in tables.OURS and not tables.is_theirs(run) for run in runs
    ]
    return rows.assign(method=np.where(ours, rows["name"], rows["method"]))


FIGURES = {
    draw.__name__: draw for draw in (accuracy_time, ranking, masks, ingredients, calibration, maps, bcef)
}
