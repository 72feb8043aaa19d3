"""The figures of the report on a user's data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from krigbench.arrays import Floats
from krigbench.data.file_split import regressors
from krigbench.evaluation import calibration as curves
from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame, unit_vectors
from krigbench.numerics.estimation.variogram import semivariogram
from krigbench.numerics.grids.grid import Grid
from krigbench.reporting import charts
from krigbench.reporting.line_labels import label_lines
from krigbench.reporting.maps import add_colour_bar, draw_map, shared_scale
from krigbench.reporting.own_data.report import Report
from krigbench.reporting.style import PALETTE, plain

WIDTH = 10.5
MAPPED_METHODS = 3
CALIBRATED_METHODS = 5
VARIOGRAM_ROWS = 10_000
MOST_DOTS = 50_000


def ranking(report: Report) -> Figure:
    assert report.standings.ranking is not None
    table = report.standings.ranking.table
    figure = Figure(figsize=(WIDTH, 1.0 + 0.24 * max(report.finished["rank"].count(), 3)))
    left, right = figure.subplots(1, 2, sharey=True)
    charts.ranking(left, table, report.metric, _short(report.quantity))
    charts.ranking(right, table, report.metric, behind=True)
    return figure


def times(report: Report) -> Figure:
    figure = Figure(figsize=(WIDTH, max(3.2, 1 + 0.18 * len(report.finished))))
    axes = figure.subplots()
    runs = report.finished.rename(columns={"method": "name"})
    charts.accuracy_against_time(axes, runs, report.metric, _short(report.quantity))
    label_lines(axes)
    return figure


def calibration(report: Report) -> Figure:
    assert report.standings.ranking is not None
    standings, names = report.standings, list(report.finished.dropna(subset="cvg")["method"])
    figure = Figure(figsize=(WIDTH, max(3.2, 1 + 0.2 * len(names))))
    left, right = figure.subplots(1, 2)
    charts.ranking(left, report.standings.ranking.table, "cvg")
    best = {name: standings.predictions[name] for name in names[:CALIBRATED_METHODS]}
    charts.calibration(right, curves.coverage(standings.truth, best))
    charts.legend_beside(right)
    left.locator_params(axis="x", nbins=5)
    # On a tighter scale, mere chance would look like bad calibration.
    right.set_ylim(min(right.get_ylim()[0], -0.15), max(right.get_ylim()[1], 0.15))
    return figure


def variogram(report: Report) -> Figure:
    data, on_sphere = report.data, report.data.geometry == "sphere"
    rows = np.random.default_rng(0).permutation(len(data.values))[:VARIOGRAM_ROWS]
    points = EARTH_RADIUS_KM * unit_vectors(data.coords[rows]) if on_sphere else data.coords[rows]
    values = _values(report)[rows]
    centred = [column[rows] - column[rows].mean() for column in regressors(data, data).values()]
    design = np.column_stack([np.ones(len(rows)), *(column / (column.std() or 1) for column in centred)])
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    reach, bins = np.linalg.norm(np.ptp(points, axis=0)) / 3 or 1, 15 if len(rows) < 1000 else 30
    found = semivariogram(points, residuals, float(reach / bins), bins)
    figure = Figure(figsize=(0.7 * WIDTH, 3.2))
    axes = figure.subplots()
    axes.scatter(found.distance, found.semivariance, 6 + 40 * found.pairs / found.pairs.max(initial=1))
    axes.axhline(residuals.var(), linestyle="--", label="Variance", **charts.GUIDE)
    axes.set(xlabel="Distance (km)" if on_sphere else "Distance, in the units of the coordinates")
    axes.set(ylabel="Semivariance", xlim=(0, reach), ylim=(0, None))
    axes.set_ylim(top=1.08 * axes.get_ylim()[1])
    axes.legend(loc="lower right")
    return figure


def division(report: Report) -> Figure:
    """The observations, and the rows that each fold holds out."""
    standings, canvas = report.standings, _Canvas(report)
    figure, ((left, right),) = canvas.panels(1, 2)
    scale = shared_scale("value", _values(report), standings.truth)
    canvas.draw(left, report.data.coords, _values(report), scale, "Observed")
    add_colour_bar(left, scale, _short(report.quantity))
    if folds := report.dataset.folds:
        colours = ListedColormap(PALETTE[:folds]) if folds <= len(PALETTE) else "turbo"
        scale = ScalarMappable(Normalize(0.5, folds + 0.5), colours)
        canvas.draw(right, standings.coords, standings.fold.astype(float), scale, "Held out")
        add_colour_bar(right, scale, "Fold", extend="neither", ticks=range(1, folds + 1, 1 + folds // 12))
    else:
        canvas.draw(right, standings.coords, standings.truth, scale, "Test values")
        add_colour_bar(right, scale, _short(report.quantity))
    return figure


def predictions(report: Report) -> Figure:
    """A row for each of the best methods, and a shared scale for each column."""
    standings, canvas = report.standings, _Canvas(report)
    best = {name: standings.predictions[name] for name in report.finished["method"][:MAPPED_METHODS]}
    columns = {
        ("value", "prediction"): {name: found.mean for name, found in best.items()},
        ("error", "error"): {name: found.mean - standings.truth for name, found in best.items()},
        ("sd", "standard deviation"): {
            name: found.sd for name, found in best.items() if found.sd is not None
        },
    }
    figure, panels = canvas.panels(len(best), 3, bars_below=True)
    for column, ((kind, label), layers) in zip(zip(*panels, strict=True), columns.items(), strict=True):
        pooled = [_values(report), standings.truth] if kind == "value" else layers.values()
        scale = shared_scale(kind, *pooled) if layers else None
        for axes, name in zip(column, best, strict=True):
            if scale and name in layers:
                canvas.draw(axes, standings.coords, layers[name], scale, f"{name}: {label}")
            else:
                axes.set_axis_off()
                axes.text(0.5, 0.5, f"{name} gives no {label}", ha="center", transform=axes.transAxes)
        if scale:
            text = {"value": _short(report.quantity), "error": "Predicted minus observed"}
            add_colour_bar(column, scale, text.get(kind, label.capitalize()), location="bottom", pad=0.02)
    return figure


class _Canvas:
    """Maps that all show the same region, in one piece even where it lies across the dateline."""

    def __init__(self, report: Report) -> None:
        self.data = report.data
        every = np.concatenate([report.data.coords, report.standings.coords])
        self.west, self.stretch = None, 1.0
        if report.data.geometry == "sphere" and (frame := SphereFrame.around(every)).regional:
            self.stretch = 1 / max(np.cos(np.radians(frame.latitude)), 0.2)
            self.west = frame.longitude - 180 if np.ptp(every[:, 0]) > 180 else None
        every = self._unwrapped(every)
        self.grid = Grid.detect(np.unique(every, axis=0))
        size = np.ptp(every, axis=0)
        margin = self.grid.step / 2 if self.grid else np.full(2, 0.03 * (size.max() or 1))
        self.low, self.high = every.min(axis=0) - margin, every.max(axis=0) + margin

    def panels(self, rows: int, columns: int, bars_below: bool = False) -> tuple[Figure, list[list[Axes]]]:
        across, up = self.high - self.low
        shape = float(np.clip(self.stretch * up / across, 0.3, 3))
        beside = 0.25 if bars_below else 1.3
        side = min((WIDTH - 0.7) / columns - beside, (3.2 if bars_below else 4.5) / shape)
        size = max(columns * (side + beside) + 0.7, 7), rows * (side * shape + 0.35) + 0.5 + bars_below * 0.8
        figure = Figure(figsize=size)
        panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        for axes in panels[-1]:
            axes.set_xlabel(plain(_short(self.data.x)))
        for axes in panels[:, 0]:
            axes.set_ylabel(plain(_short(self.data.y)))
        return figure, panels.tolist()

    def draw(self, axes: Axes, coords: Floats, values: Floats, scale: ScalarMappable, title: str) -> None:
        rows = np.random.default_rng(0).permutation(len(values))[: None if self.grid else MOST_DOTS]
        draw_map(axes, self._unwrapped(coords[rows]), values[rows], scale, title, self.grid)
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect=self.stretch)
        axes.locator_params(nbins=3)
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))

    def _unwrapped(self, coords: Floats) -> Floats:
        if self.west is None:
            return coords
        return np.column_stack([self.west + (coords[:, 0] - self.west) % 360, coords[:, 1]])


def _values(report: Report) -> Floats:
    return np.log(report.data.values) if report.logs else report.data.values


def _short(name: str, width: int = 30) -> str:
    name = " ".join(name.split())
    return name if len(name) <= width else name[: width - 1] + "…"
