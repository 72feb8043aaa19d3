"""A look at a fit: does its curve follow the data's variogram, and are its errors as large as it says?"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import InputError
from krigbench.formats.grids import side_by_side
from krigbench.prediction import Prediction, normal_multiplier
from krigbench.reporting import style
from krigbench.reporting.maps import add_colour_bar, draw_map
from krigbench.toolkit.variograms import variogram_of
from krigbench.training import Training
from krigbench.transforms import Power

MOST_DOTS, MOST_QUANTILES = 30_000, 400
FARTHEST_SCORE = 8.0
Curve = Callable[[Floats], Floats | None]


class Diagnosis(Figure):
    """`variogram` has the model's value for each bin in `fitted`. `residuals` are in the rows' order."""

    variogram: pd.DataFrame
    residuals: Floats

    def save(self, path: str | Path) -> None:
        """Write a PNG, which replaces `path` only once it is whole."""
        if Path(path).suffix.lower() != ".png":
            raise InputError(f"{path}: the diagnosis is saved as a .png; its savefig() writes other formats")
        try:
            style.save(self, path)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def _repr_png_(self) -> bytes:
        return style.png_bytes(self)

    def __repr__(self) -> str:
        return style.alt_text(self)


def normal_scores(prediction: Prediction, values: Floats, seed: int) -> Floats:
    """Standardised residuals, which are standard normal if the predictions are right, whatever their shape.

    A zero takes a random one of the scores that come back as zero (Dunn and Smyth 1996).
    """
    scores = prediction.score_of(values)
    if prediction.parts:
        chances = np.random.default_rng(seed).random(len(values)) * ndtr(scores)
        scores = np.where(values == 0, ndtri(chances), scores)
    return scores


def diagnose(
    model: Method[Any],
    data: Training,
    transform: Power | None,
    curve: Curve,
    residuals: Floats,
    directions: Any,
    left_out: bool,
) -> Diagnosis:
    table, known = variogram_of(data, directions), np.isfinite(np.clip(residuals, -1, 1))
    scores, coords = np.clip(residuals[known], -FARTHEST_SCORE, FARTHEST_SCORE), model.given_coords[known]
    if model.data.on_sphere:
        coords = np.column_stack([side_by_side(coords[:, 0]), coords[:, 1]])
    with mpl.rc_context():
        style.use_style()
        figure = Diagnosis(figsize=(11.5, 3.9))
        left, middle, right = figure.subplots(1, 3, width_ratios=[1.1, 0.9, 1.2])
        figure.variogram, figure.residuals = _draw_variogram(left, table, curve, data, transform), residuals
        _draw_quantiles(middle, scores)
        _draw_map(right, coords, scores)
        how = "each left out in turn" if left_out else "held out at random from a second fit"
        figure.suptitle(f"{style.plain(model.name)}: residuals of {len(scores):,} rows, {how}")
    return figure


def _draw_variogram(
    axes: Axes, table: pd.DataFrame, curve: Curve, data: Training, transform: Power | None
) -> pd.DataFrame:
    """Returns `table` with the curve's values."""
    groups = list(table.groupby("direction", sort=False)) if "direction" in table else [(None, table)]
    table, distances = table.assign(fitted=np.nan), np.linspace(1e-3, 1, 60) ** 2 * data.extent / 3
    known = 0.0 if data.errors is None else data.errors.mean()
    for number, (direction, bins) in enumerate(groups):
        colour, label = (
            style.PALETTE[number % len(style.PALETTE)],
            "Data" if direction is None else f"{direction:g}°",
        )
        sizes = 8 + 40 * bins["pairs"] / table["pairs"].max()
        axes.scatter(bins["distance"], bins["semivariance"], sizes, color=colour, linewidths=0, label=label)
        # The curve is averaged over the angles that the bins take in.
        angles = np.radians((direction or 0) + 180 / len(groups) * (np.arange(8) - 3.5) / 8)
        steps = np.r_[bins["distance"], distances][:, None, None] * np.column_stack(
            [np.cos(angles), np.sin(angles)]
        )
        if (fitted := curve(steps.reshape(-1, 2))) is not None:
            fitted = known + fitted.reshape(-1, len(angles)).mean(axis=1)
            table.loc[bins.index, "fitted"] = fitted[: len(bins)]
            axes.plot(distances, fitted[len(bins) :], color=colour, label="Fitted" * (direction is None))
    scale = f" of the {transform.name}" if transform and transform.power != 1 else ""
    about = ", about the trend" * (data.design.shape[1] > 1)
    axes.set(title=f"Variogram{scale}{about}", ylabel="Semivariance", xlim=(0, None), ylim=(0, None))
    axes.set_xlabel("Distance (km)" if data.on_sphere else "Distance")
    if (highest := table["semivariance"].max()) > 0:
        # A smooth model's curve may soar at distances that do not matter to it.
        axes.set_ylim(0, min(axes.get_ylim()[1], 2 * highest))
    if groups:
        axes.legend(loc="lower right", ncols=1 + (len(groups) > 2))
    return table


def _draw_quantiles(axes: Axes, scores: Floats) -> None:
    expected = ndtri((np.arange(len(scores)) + 0.5) / len(scores))
    shown = np.arange(len(scores))
    if len(scores) > MOST_QUANTILES:
        even = np.linspace(expected[0], expected[-1], MOST_QUANTILES)
        shown = np.unique(np.minimum(np.searchsorted(expected, even), len(scores) - 1))
    axes.axline((0, 0), slope=1, color="grey", linewidth=1)
    axes.scatter(expected[shown], np.sort(scores)[shown], 8)
    inside = np.mean(np.abs(scores) <= normal_multiplier(0.95))
    summary = f"mean {scores.mean():z.2f}, sd {scores.std():.2f}\n{inside:.1%} inside their 95% intervals"
    axes.text(1, 0.03, summary, transform=axes.transAxes, ha="right")
    axes.margins(y=0.12)
    axes.set(
        title="Standardised residuals", xlabel="Normal quantile", ylabel="Observed less predicted, in sd"
    )


def _draw_map(axes: Axes, coords: Floats, scores: Floats) -> None:
    shown = np.random.default_rng(0).permutation(len(scores))[:MOST_DOTS]
    scale = ScalarMappable(Normalize(-3, 3), style.ERROR_COLOURS)
    draw_map(axes, coords[shown], scores[shown], scale, "Where they are")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)
    add_colour_bar(axes, scale, "Standardised residual")
