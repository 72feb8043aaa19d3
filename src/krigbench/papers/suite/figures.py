"""The figures of study suite."""

import textwrap
from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from krigbench.evaluation.scores import LEVEL
from krigbench.papers.suite.standings import ALLOWED_RATIO, Standings
from krigbench.papers.suite.tables import BASELINE
from krigbench.reporting.charts import GUIDE
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import NO_DATA, PALETTE, method_style, plain

ROW_INCHES = 0.25
MOST_DOTS = 20_000


def crps(results: StudyResults) -> Figure:
    found = Standings(results)
    scale = ScalarMappable(LogNorm(1, 2), "YlOrBr")
    figure, axes = _heat_map(found, found.behind_best, scale, ".2f", bold=lambda value: value == 1)
    bar = figure.colorbar(scale, ax=axes, label="CRPS over the least on the task", extend="max", aspect=35)
    bar.set_ticks([1, 1.1, 1.25, 1.5, 2], labels=["1", "1.1", "1.25", "1.5", "2"])
    bar.minorticks_off()
    return figure


def coverage(results: StudyResults) -> Figure:
    found = Standings(results)
    scale = ScalarMappable(TwoSlopeNorm(100 * LEVEL, 70, 105), "RdBu")
    figure, axes = _heat_map(found, 100 * found.wide("cvg"), scale, ".1f")
    bar = figure.colorbar(scale, ax=axes, label="Coverage of 95% intervals (%)", extend="min", aspect=35)
    bar.set_ticks([70, 80, 90, 95, 100])
    bar.ax.set_ylim(70, 100)
    return figure


def auto(results: StudyResults) -> Figure:
    found = Standings(results)
    rows = found.auto
    if rows.empty:
        return _notice(f"This run leaves out auto or {BASELINE}.")
    figure, axes = plt.subplots(figsize=(8, 1.2 + ROW_INCHES * len(rows)))
    heights, style = np.arange(len(rows)), method_style("auto")
    axes.hlines(heights, rows["ratio_lower"], rows["ratio_upper"], color=style["color"], linewidth=1)
    axes.plot(rows["ratio"], heights, linestyle="none", markersize=8, **style)
    axes.axvline(1, **GUIDE)
    axes.axvline(ALLOWED_RATIO, linestyle="--", **GUIDE)
    axes.set(xscale="log", xlabel=f"CRPS of auto over that of {BASELINE}, with paired 95% interval")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)) if high > 4 * low else MaxNLocator(8))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
    _label_tasks(axes, rows, NO_DATA, 1)
    return figure


def sides(results: StudyResults) -> Figure:
    tasks = Standings(results).tasks.query("split == 'side'").drop_duplicates("family")
    if tasks.empty:
        return _notice("No task of this run holds out a side.")
    rows = -(-len(tasks) // 4)
    figure, panels = plt.subplots(rows, 4, figsize=(10, 0.4 + 2.2 * rows), squeeze=False)
    parts = {"train": ("Training rows", PALETTE[0]), "truth": ("Held out", PALETTE[1])}
    for axes in panels.flat:
        axes.set_axis_off()
    for axes, (task, family) in zip(panels.flat, tasks["family"].items(), strict=False):
        for part, (label, colour) in parts.items():
            coords = results.observed(str(task), part)[0]
            coords = coords[:: 1 + len(coords) // MOST_DOTS]
            size = float(np.clip(1500 / len(coords), 0.6, 9))
            axes.scatter(*coords.T, s=size, color=colour, linewidths=0, label=label)
        axes.set(title=plain(family), aspect="equal", anchor="N")
    legend = figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    plt.setp(legend.legend_handles, sizes=[20])
    return figure


def _heat_map(
    found: Standings,
    cells: pd.DataFrame,
    scale: ScalarMappable,
    form: str,
    bold: Callable[[float], bool] = lambda value: False,
) -> tuple[Figure, Axes]:
    rows, columns = cells.shape
    figure, axes = plt.subplots(figsize=(max(3.6 + 0.72 * columns, 6), max(1.1 + ROW_INCHES * rows, 2.8)))
    axes.imshow(colours := scale.to_rgba(np.ma.masked_invalid(cells.to_numpy())), aspect="auto")
    for (row, column), value in np.ndenumerate(cells.to_numpy()):
        is_dark = np.isfinite(value) and colours[row, column, :3] @ [0.3, 0.6, 0.1] < 0.5
        axes.text(
            *(column, row, f"{value:{form}}" if np.isfinite(value) else "\N{EN DASH}"),
            ha="center",
            va="center",
            fontsize=8,
            in_layout=False,
            color="white" if is_dark else "black",
            fontweight="bold" if bold(value) else "normal",
        )
    names = [textwrap.fill(plain(found.titles[method]), 10, break_long_words=False) for method in cells]
    axes.set_xticks(range(columns), names, fontsize=8)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    _label_tasks(axes, found.tasks, "white", 4)
    return figure, axes


def _label_tasks(axes: Axes, tasks: pd.DataFrame, colour: str, width: float) -> None:
    """From the top down, with a line where the kind of test changes."""
    axes.set_yticks(range(len(tasks)), map(plain, tasks["title"]))
    axes.set_ylim(len(tasks) - 0.5, -0.5)
    kinds = tasks["split"].replace("folds", "published").to_numpy()
    for row in np.flatnonzero(kinds[1:] != kinds[:-1]):
        axes.axhline(row + 0.5, color=colour, linewidth=width)


def _notice(text: str) -> Figure:
    figure = plt.figure(figsize=(7, 1))
    figure.text(0.5, 0.3, text, ha="center")
    return figure


FIGURES = {"crps": crps, "auto": auto, "coverage": coverage, "sides": sides}
