"""Charts that compare methods, each drawn on the axes that it is given.

Rows are labelled by column `name`. They take the colour of column `method`, or of `name` without one.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from krigbench.arrays import Bools, Floats
from krigbench.evaluation.scores import LEVEL
from krigbench.reporting.style import method_style, plain

METRIC_NAMES = {"mae": "MAE", "rmse": "RMSE", "crps": "CRPS", "int": "Interval score", "cvg": "Coverage"}
GUIDE: dict[str, Any] = {"color": "#777777", "linewidth": 0.8, "zorder": 0}


def metric_label(metric: str, units: str = "") -> str:
    return METRIC_NAMES[metric] + (f" ({plain(units)})" if units and metric != "cvg" else "")


def ranking(axes: Axes, table: pd.DataFrame, metric: str, units: str = "", *, behind: bool = False) -> None:
    """One metric of `bootstrap.rank`'s table, best at the top: the scores, or how far `behind` the leader."""
    rows = table[table["metric"] == metric].sort_values("rank", kind="stable")
    columns = ["behind", "behind_lower", "behind_upper"] if behind else ["value", "lower", "upper"]
    labels = []
    for height, (label, style, row) in enumerate(_by_name(rows)):
        value, lower, upper = row[columns].iloc[0]
        axes.plot([lower, upper], [height, height], color=style["color"])
        axes.plot(value, height, **style)
        labels.append(label)
    if behind or metric == "cvg":
        axes.axvline(0 if behind else LEVEL, **GUIDE)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.set_xlabel(
        f"{metric_label(metric, units)}{' behind the leader' if behind else ''}, with 95% interval"
    )


def calibration(axes: Axes, curves: pd.DataFrame) -> None:
    """`calibration.coverage`'s table, as the excess over each level: under 0, intervals are too narrow."""
    for label, style, rows in _by_name(curves):
        excess = rows["coverage"] - rows["level"]
        axes.plot(rows["level"], excess, label=label, linewidth=1.2, markevery=3, **style)
    axes.axhline(0, **GUIDE)
    axes.set(xlim=(0, 1), xlabel="Level of the interval", ylabel="Coverage minus level (below 0: too narrow)")


def accuracy_against_time(axes: Axes, runs: pd.DataFrame, metric: str, units: str = "") -> None:
    """`runs` has columns `name`, `seconds` and `metric`. A line joins the rows of one name, in order."""
    listed = runs.dropna(subset=["seconds", metric])
    runs = fairly_timed(listed)
    missed = f"; {len(listed) - len(runs)} left out for waiting for a core" * (len(runs) < len(listed))
    for label, style, rows in _by_name(runs):
        line = "-" if len(rows) > 1 else "none"
        axes.plot(rows["seconds"], rows[metric], label=label, linestyle=line, linewidth=1, **style)
    best = runs[on_frontier(runs["seconds"].to_numpy(), runs[metric].to_numpy())].sort_values("seconds")
    if len(best):
        seconds, values = [*best["seconds"], runs["seconds"].max()], [*best[metric], best[metric].min()]
        axes.step(seconds, values, where="post", linestyle="--", label="Best for the time", **GUIDE)
    axes.set(xscale="log", xlabel=f"Time to fit and predict (s){missed}", ylabel=metric_label(metric, units))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))


def fairly_timed(runs: pd.DataFrame) -> pd.DataFrame:
    """Without the rows that a column `waited` marks."""
    return runs[~runs["waited"].eq(True)] if "waited" in runs else runs


def on_frontier(seconds: Floats, loss: Floats) -> Bools:
    """The runs that no other beats in time or loss without losing in the other."""
    no_worse = (seconds[:, None] <= seconds) & (loss[:, None] <= loss)
    return np.asarray(~(no_worse & ~no_worse.T).any(axis=0))


def named_lines(axes: Axes) -> list[Line2D]:
    return [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]


def legend_beside(axes: Axes) -> None:
    """The names of `calibration` or `accuracy_against_time`, to the right of the axes."""
    # Matplotlib would leave out a name that starts with an underscore, unless it is handed the lines.
    if lines := named_lines(axes):
        labels = [str(line.get_label()) for line in lines]
        axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8)


def _by_name(table: pd.DataFrame) -> Iterator[tuple[str, dict[str, Any], pd.DataFrame]]:
    for name, rows in table.groupby("name", sort=False):
        method = rows["method"].iloc[0] if "method" in rows else name
        style = method_style(str(method))
        yield plain(str(name)), style | {"markersize": 10 if style["marker"] == "*" else 5}, rows
