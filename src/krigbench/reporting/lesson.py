"""The pictures and tables that the method notebooks share. Importing this sets the plotting style."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from krigbench.data.example import Example
from krigbench.evaluation.scores import score_prediction
from krigbench.numerics.grids.grid import Grid
from krigbench.prediction import Prediction
from krigbench.registry import method
from krigbench.reporting.maps import add_colour_bar, draw_map, shared_scale
from krigbench.reporting.style import use_style

use_style()


def show_prediction(field: Example, prediction: Prediction) -> None:
    """The data, the data with their gaps filled, and the standard deviation and error in the gaps."""
    everywhere = np.vstack([field.coords, field.sites])
    grid = Grid.detect(everywhere)
    values = shared_scale("value", field.values, field.truth)
    error = prediction.mean - field.truth
    panels = [
        ("Training data (gaps in grey)", field.coords, field.values, values, "value"),
        ("Gaps filled", everywhere, np.r_[field.values, prediction.mean], values, "value"),
        ("Prediction minus truth", field.sites, error, shared_scale("error", error), "error"),
    ]
    if prediction.sd is not None:
        panels.append(
            ("Standard deviation", field.sites, prediction.sd, shared_scale("sd", prediction.sd), "sd")
        )
    figure, grid_of_axes = plt.subplots(2, 2, figsize=(8.4, 5.3), sharex=True, sharey=True)
    figure.suptitle(
        f"A simulated field with no units: {len(field.values):,} cells seen, {len(error):,} hidden"
    )
    for axes, (title, coords, layer, scale, label) in zip(grid_of_axes.flat, panels, strict=False):
        draw_map(axes, coords, layer, scale, title, grid)
        add_colour_bar(axes, scale, label)
        axes.set(xlabel="x", ylabel="y")
        axes.label_outer()
    if prediction.sd is None:
        grid_of_axes[1, 1].set_axis_off()
        grid_of_axes[1, 1].text(
            *everywhere.mean(axis=0), "This method gives no standard deviation.", ha="center"
        )


def score_table(field: Example, predictions: Mapping[str, Prediction]) -> pd.DataFrame:
    """Scores on the held-out sites, a row for each prediction."""
    rows = {label: score_prediction(field.truth, p) for label, p in predictions.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename(columns=str.upper).round(3)


def compare_with_exact(field: Example, predictions: Mapping[str, Prediction]) -> pd.DataFrame:
    """Scores beside those of exact kriging by maximum likelihood, and the distance from its mean."""
    exact = method("exact").fit(field.coords, field.values).predict(field.sites)
    everything = {"exact kriging": exact, **predictions}
    table = score_table(field, everything)
    table["RMS gap to exact"] = [np.sqrt(np.mean((p.mean - exact.mean) ** 2)) for p in everything.values()]
    return table.round(3)
