"""Figure 1 of the Kryging paper."""

import numpy as np
from matplotlib.figure import Figure

from krigbench.numerics.grid import Grid
from krigbench.reporting.maps import add_colour_bar, draw_map, map_panels, shared_scale
from krigbench.reporting.results import StudyResults

PICTURED = "order200"


def satellite_maps(results: StudyResults) -> Figure:
    name = results.plan.dataset("satellite")
    units = results.plan.datasets[name].units
    (coords, values), (sites, truth) = results.observed(name, "train"), results.observed(name, "truth")
    everywhere = np.vstack([coords, sites])
    grid, scale = Grid.detect(everywhere), shared_scale("value", values, truth)
    figure, panels = map_panels(4, 2, everywhere)
    draw_map(panels[0], everywhere, np.r_[values, truth], scale, "True image", grid)
    draw_map(panels[1], coords, values, scale, "Training data", grid)
    add_colour_bar(panels[1], scale, f"Value ({units})")
    for run in sorted(results.main_runs(name), key=lambda run: run.case != PICTURED)[:1]:
        prediction, order = results.prediction(run), results.record(run)["settings"]["order"]
        draw_map(
            panels[2], everywhere, np.r_[values, prediction.mean], scale, f"Gaps filled, k = {order}", grid
        )
        if prediction.sd is not None:
            sd_scale = shared_scale("sd", prediction.sd)
            draw_map(panels[3], sites, prediction.sd, sd_scale, "Standard error", grid)
            add_colour_bar(panels[3], sd_scale, f"Standard error ({units})")
    return figure


FIGURES = {"figure1": satellite_maps}
