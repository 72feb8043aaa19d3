"""The picture that `krigbench predict --plot` draws: observations, mean and standard deviation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure

from krigbench.arrays import Floats
from krigbench.formats.cells import Cells
from krigbench.formats.crs import differ, reproject
from krigbench.formats.grids import on_cells, side_by_side
from krigbench.formats.observations import Observations
from krigbench.formats.outputs import image_of
from krigbench.formats.sites import Targets
from krigbench.reporting.maps import add_colour_bar, shared_scale
from krigbench.reporting.style import NO_DATA, plain, save, use_style

# More dots or cells than these would not show.
MOST_DOTS = 100_000
MOST_CELLS_ACROSS = 800
# A handful of sites can form a grid by chance.
LEAST_CELLS_ACROSS = 4


def draw_prediction(path: Path, data: Observations, sites: Targets, results: Mapping[str, Floats]) -> None:
    with mpl.rc_context():
        use_style()
        save(_figure(data, sites, results), path)


def _figure(data: Observations, sites: Targets, results: Mapping[str, Floats]) -> Figure:
    scale = shared_scale("value", data.values, results["mean"])
    layers = [("mean", "Mean", scale)]
    if np.isfinite(results["sd"]).any():
        layers.append(("sd", "Standard deviation", shared_scale("sd", results["sd"])))
    # All three maps are in the system of the sites.
    moved = differ(sites.crs, data.crs)
    places = reproject(data.coords, data.crs, sites.crs) if moved else _places(data.coords, data)
    across, up = np.nanmax(places, axis=0) - np.nanmin(places, axis=0)
    shape = float(np.clip(up / across, 0.35, 1.6)) if across > 0 else 1.0
    figure = Figure(figsize=(4.2 * (1 + len(layers)), 3.0 * shape + 0.8), layout="compressed")
    panels = figure.subplots(1, 1 + len(layers))

    if moved or data.table.cells is None or not _is_image(data.table.cells, 2):
        _dots(panels[0], places, data.values, scale)
    else:
        observed = np.full(data.table.cells.shape, np.nan)
        observed.flat[data.rows] = data.values
        _image(panels[0], data.table.cells, observed, scale)
    x, y = (sites.x, sites.y) if moved else (data.x, data.y)
    _label(panels[0], "Observations", x, y, data.value, scale)
    gridded = on_cells(sites) if sites.shapes is None else None
    for axes, (name, title, colours) in zip(panels[1:], layers, strict=True):
        if sites.extents and sites.shapes is not None:
            _polygons(axes, sites.shapes if moved else sites.extents.outlines, results[name], colours)
        elif gridded is None or gridded.cells is None or not _is_image(gridded.cells, LEAST_CELLS_ACROSS):
            own = sites.own if moved else _places(sites.coords, data)
            _dots(axes, own, results[name], colours)
        else:
            _image(axes, gridded.cells, image_of(gridded, name, results[name]), colours)
        _label(axes, title, sites.x, sites.y, data.value, colours)
    _same_limits(panels)
    return figure


def _is_image(cells: Cells, least_across: int) -> bool:
    return not (cells.curved_along or cells.turned) and min(cells.shape) >= least_across


def _same_limits(panels: list[Axes]) -> None:
    x, y = np.ravel([axes.get_xlim() for axes in panels]), np.ravel([axes.get_ylim() for axes in panels])
    for axes in panels:
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def _places(coords: Floats, data: Observations) -> Floats:
    if data.geometry == "plane":
        return coords
    return np.column_stack([side_by_side(coords[:, 0]), coords[:, 1]])


def _colours(scale: ScalarMappable) -> dict[str, Any]:
    return {"norm": scale.norm, "cmap": scale.get_cmap()}


def _dots(axes: Axes, coords: Floats, values: Floats, scale: ScalarMappable) -> None:
    shown = np.random.default_rng(0).permutation(len(coords))[:MOST_DOTS]
    size = float(np.clip(12_000 / max(len(shown), 1), 0.5, 24))
    x, y = coords[shown].T
    axes.scatter(x, y, c=values[shown], s=size, linewidths=0, **_colours(scale))
    axes.margins(0.02)


def _polygons(axes: Axes, shapes: Any, values: Floats, scale: ScalarMappable) -> None:
    import shapely
    from shapely.plotting import patch_from_polygon

    # The largest go first, so that none hides another.
    order = np.argsort(-shapely.area(shapes))
    parts, owner = shapely.get_parts(shapes[order], return_index=True)
    shown = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & np.isfinite(values[order][owner])
    # A hole shows only if it runs against its shell.
    patches = [patch_from_polygon(part) for part in shapely.normalize(parts[shown])]
    drawn = PatchCollection(patches, edgecolor="white", linewidth=0.3, **_colours(scale))
    drawn.set_array(values[order][owner][shown])
    axes.add_collection(drawn)
    axes.autoscale_view()


def _image(axes: Axes, cells: Cells, image: Floats, scale: ScalarMappable) -> None:
    every = slice(None, None, 1 + max(cells.shape) // MOST_CELLS_ACROSS)
    axes.pcolormesh(cells.unwrapped_x()[every], cells.y[every], image[every, every], **_colours(scale))


def _label(axes: Axes, title: str, x: str, y: str, value: str, scale: ScalarMappable) -> None:
    axes.set(title=title, xlabel=plain(x), ylabel=plain(y), aspect="equal", facecolor=NO_DATA)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)
    add_colour_bar(axes, scale, value, shrink=1)
