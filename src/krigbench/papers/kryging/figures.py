"""Figure 1 of the Kryging paper, and its Table 4 as a picture."""

import re
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from krigbench.numerics.grids.grid import Grid
from krigbench.papers.kryging.findings import PICTURED
from krigbench.reporting.charts import metric_label
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import method_style

OURS = {"color": "#117733", "marker": "s"}
# Whatever has a linear trend is dashed.
FORMS: dict[str, dict[str, Any]] = {
    "profile": {},
    "as_run": {"linestyle": "none", "markerfacecolor": "none", "markersize": 10, "marker": "o"},
    "linear_mean": {"linestyle": "--", "markerfacecolor": "white"},
    "constant_mean": OURS,
    "main": OURS | {"linestyle": "--", "markerfacecolor": "white"},
}


def satellite_maps(results: StudyResults) -> Figure:
    name = results.plan.dataset("satellite")
    units = results.plan.datasets[name].units
    (coords, values), (sites, truth) = results.observed(name, "train"), results.observed(name, "truth")
    everywhere = np.vstack([coords, sites])
    grid, scale = Grid.detect(everywhere), shared_scale("value", values, truth)
    figure, panels = map_panels(4, 2, everywhere)
    draw_map(panels[0], everywhere, np.r_[values, truth], scale, "(a) All data", grid)
    draw_map(panels[1], coords, values, scale, "(b) Training data", grid)
    add_colour_bar(panels[1], scale, f"Value ({units})")
    searched = (run for run in results.plan.own_runs if run.dataset == name and run.form == "profile")
    for run in (run for run in searched if re.fullmatch(PICTURED, run.case)):
        prediction, order = results.prediction(run), results.record(run)["settings"]["order"]
        draw_map(
            panels[2],
            everywhere,
            np.r_[values, prediction.mean],
            scale,
            f"(c) Gaps filled, k = {order}",
            grid,
        )
        if prediction.sd is not None:
            sd_scale = shared_scale("sd", prediction.sd)
            draw_map(panels[3], sites, prediction.sd, sd_scale, "(d) Standard error", grid)
            add_colour_bar(panels[3], sd_scale, f"Standard error ({units})")
    return figure


def scores_by_order(results: StudyResults) -> Figure:
    name = results.plan.dataset("satellite")
    runs = [run for run in results.plan.own_runs if run.dataset == name and run.method == "kryging"]
    orders = {run.variant: results.record(run)["settings"]["order"] for run in runs}
    labels = {run.form: f"{run.title}, {run.form}: {run.settings['trend']} mean" for run in runs}
    cells = results.own_comparison.query("dataset == @name and method == 'kryging'")
    cells = cells.assign(order=cells["variant"].map(orders)).sort_values("order")
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.4))
    for axes, metric in zip(panels, ("rmse", "crps", "cvg"), strict=True):
        rows = cells[cells["metric"] == metric]
        for form, look in FORMS.items():
            if len(own := rows[rows["variant"].str.startswith(form)]):
                axes.plot(own["order"], own["ours"], label=labels[form], **method_style("kryging") | look)
        if len(published := rows.dropna(subset="published").drop_duplicates("order")):
            axes.plot(published["order"], published["published"], "x:", color="0.3", label="Published")
        axes.set(xlabel="Order k", ylabel=metric_label(metric, results.plan.datasets[name].units))
    if panels[0].lines:
        figure.legend(handles=list(panels[0].lines), loc="outside lower center", ncols=3)
    return figure


FIGURES = {"figure1": satellite_maps, "orders": scores_by_order}
