"""Our scores against the published ones, in one picture."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from krigbench.evaluation.scoring import COSTS, PARAMETER_ERRORS
from krigbench.reporting.paper_table import paper_rows, row_name
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import PALETTE, nothing_run, plain
from krigbench.reporting.tables import heading_with_units

OURS: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "color": PALETTE[0],
    "linestyle": "none",
    "label": "Ours",
}
THEIRS = OURS | {"markersize": 8, "color": PALETTE[1], "markerfacecolor": "none", "label": "Published"}


def published(results: StudyResults) -> Figure:
    """A strip for each table of scores that repeats no other, with a panel for each score.

    On other data than the paper's, only our scores are drawn.
    """
    cells = paper_rows(results.plan, results.own_comparison).query("counts_as == 'estimated'")
    cells = cells[~cells["metric"].isin(COSTS + PARAMETER_ERRORS)].dropna(subset="ours")
    cells = cells.assign(published=cells["published"].where(cells["verdict"] != "not comparable"))
    if cells["published"].notna().any():
        cells = cells.dropna(subset="published")
    repeated = cells.duplicated(["dataset", "method", "variant", "metric"])
    cells = cells[~repeated.groupby(cells["table"]).transform("any")]
    tables = {str(name): _named(results, part) for name, part in cells.groupby("table", sort=False)}
    if not tables:
        return nothing_run()
    heights = [1.0 + 0.2 * part["name"].nunique() for part in tables.values()]
    figure = plt.figure(figsize=(10, sum(heights) + 0.6))
    strips = figure.subfigures(len(tables), 1, height_ratios=heights, squeeze=False).flat
    for strip, (name, part) in zip(strips, tables.items(), strict=True):
        table = results.plan.tables[name]
        metrics = [metric for metric in table.metrics if metric in set(part["metric"])]
        strip.suptitle(plain(table.title), fontsize=10)
        units = results.plan.datasets[table.datasets[0]].units
        names = _in_order(part, metrics[0] if "rmse" not in metrics else "rmse")
        panels = strip.subplots(1, len(metrics), sharey=True, squeeze=False)[0]
        for axes, metric in zip(panels, metrics, strict=True):
            _draw(axes, part[part["metric"] == metric], names)
            axes.set_xlabel(plain(heading_with_units(metric, units)))
    if cells["published"].notna().any():
        figure.legend(handles=panels[0].get_lines(), loc="outside lower center", ncols=2)
    return figure


def _named(results: StudyResults, cells: pd.DataFrame) -> pd.DataFrame:
    several = cells["dataset"].nunique() > 1
    cells = cells.sort_values("dataset", key=lambda c: c.map([*results.plan.datasets].index), kind="stable")
    runs, datasets = results.runs_of(cells), results.plan.datasets
    return cells.assign(name=[f"{datasets[run.dataset].title}: " * several + row_name(run) for run in runs])


def _in_order(cells: pd.DataFrame, metric: str) -> list[str]:
    """Different methods on one dataset go from the best down. Otherwise the table's order stands."""
    if cells["dataset"].nunique() == 1 and not cells["case"].any():
        cells = pd.concat([cells[cells["metric"] == metric].sort_values("ours"), cells])
    return list(cells["name"].unique())


def _draw(axes: Axes, cells: pd.DataFrame, names: list[str]) -> None:
    places = [names.index(name) for name in cells["name"]]
    axes.hlines(places, cells["ours"], cells["published"].fillna(cells["ours"]), color="0.6", linewidth=1)
    axes.plot(cells["ours"], places, zorder=3, **OURS)
    axes.plot(cells["published"], places, **THEIRS)
    axes.set_yticks(range(len(names)), [plain(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=4)
    axes.margins(x=0.1)
    axes.grid(axis="y", alpha=0.3)
