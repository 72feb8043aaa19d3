"""Figure 2 of Shin's case study."""

import numpy as np
from matplotlib.figure import Figure

from krigbench.numerics.grids.grid import Grid
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.results import StudyResults


def predictions_and_errors(results: StudyResults) -> Figure:
    name = results.plan.dataset("satellite")
    units = results.plan.datasets[name].units
    (coords, values), (sites, truth) = results.observed(name, "train"), results.observed(name, "truth")
    everywhere = np.vstack([coords, sites])
    grid, scale = Grid.detect(everywhere), shared_scale("value", values, truth)
    runs = results.main_runs(name)
    predictions = [results.prediction(run) for run in runs]
    sd_scale = shared_scale("sd", *([p.sd for p in predictions if p.sd is not None] or [truth]))
    figure, panels = map_panels(2 + 2 * len(runs), 2, everywhere, width=9)
    figure.set_figheight(1.06 * figure.get_figheight() + 0.7)
    letters = (f"({letter})" for letter in "abcdefghijklmnopqrstuvwxyz")
    draw_map(panels[0], everywhere, np.r_[values, truth], scale, f"{next(letters)} All data", grid)
    draw_map(panels[1], sites, truth, scale, f"{next(letters)} Test data", grid)
    for run, prediction, left, right in zip(runs, predictions, panels[2::2], panels[3::2], strict=True):
        draw_map(left, sites, prediction.mean, scale, f"{next(letters)} {run.title}: prediction", grid)
        if prediction.sd is not None:
            draw_map(
                right, sites, prediction.sd, sd_scale, f"{next(letters)} {run.title}: standard error", grid
            )
        if isinstance(shape := results.record(run)["settings"].get("knots"), list):
            # A grid of knots spans the training data's bounding box.
            low, span = coords.min(axis=0), np.ptp(coords, axis=0)
            knots = low + span * np.indices(shape).reshape(2, -1).T / (np.array(shape) - 1)
            panels[0].plot(
                *knots.T, "o", color="black", markersize=2, scalex=False, scaley=False, clip_on=False
            )
            panels[0].set_title("(a) All data, and the knots of Pred. Proc.")
    below = {"location": "bottom", "pad": 0.01, "aspect": 30}
    add_colour_bar(panels[::2], scale, f"Data and predictions ({units})", **below)
    if runs:
        add_colour_bar(panels[1::2], sd_scale, f"Standard error ({units})", **below)
    return figure


FIGURES = {"figure2": predictions_and_errors}
