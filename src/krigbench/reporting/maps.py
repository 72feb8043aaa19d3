"""Maps of values at points, as an image where they lie on a grid."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from krigbench.arrays import Floats
from krigbench.numerics.grids.grid import Grid
from krigbench.reporting.style import ERROR_COLOURS, NO_DATA, SD_COLOURS, VALUE_COLOURS, plain


def shared_scale(kind: str, *layers: Floats) -> ScalarMappable:
    """One colour scale for all `layers`. `kind` is value, sd or error. The far tails are clipped."""
    pooled = np.concatenate([np.ravel(layer) for layer in layers])
    if kind == "error":
        limit = np.nanquantile(np.abs(pooled), 0.99)
        return ScalarMappable(Normalize(-limit, limit), ERROR_COLOURS)
    low, high = np.nanquantile(pooled, [0.002, 0.998])
    if kind == "sd":
        return ScalarMappable(Normalize(0, high), SD_COLOURS)
    return ScalarMappable(Normalize(low, high), VALUE_COLOURS)


def draw_map(
    axes: Axes, coords: Floats, values: Floats, scale: ScalarMappable, title: str, grid: Grid | None = None
) -> None:
    """Draw `values` on `grid`, or as dots without one."""
    colours: dict[str, Any] = {"norm": scale.norm, "cmap": scale.get_cmap()}
    if grid is None:
        size = float(np.clip(300 / np.sqrt(len(coords)), 1.5, 40))
        axes.scatter(coords[:, 0], coords[:, 1], c=values, s=size, linewidths=0, **colours)
    else:
        low = grid.origin - grid.step / 2
        high = low + grid.step * grid.shape
        extent = (low[0], high[0], low[1], high[1])
        axes.imshow(grid.image(coords, values).T, origin="lower", extent=extent, **colours)
    axes.set(title=plain(title), aspect="equal", facecolor=NO_DATA)


def add_colour_bar(axes: Any, scale: ScalarMappable, label: str, **options: Any) -> None:
    panels = list(np.ravel(axes))
    extend = "max" if scale.get_cmap().name == SD_COLOURS else "both"
    options = {"shrink": 0.85, "extend": extend} | options
    panels[0].figure.colorbar(scale, ax=panels, label=plain(label), **options)


def map_panels(count: int, columns: int, coords: Floats, width: float = 11.0) -> tuple[Figure, list[Axes]]:
    """`count` panels with shared axes of longitude and latitude, shaped to hold `coords`."""
    count = max(count, 1)
    columns = min(columns, count)
    rows = -(-count // columns)
    east_west, north_south = np.ptp(coords, axis=0)
    width = min(width, 1.2 + 5.5 * columns)
    height = rows * ((width - 1.7) / columns * north_south / east_west + 0.33) + 0.75
    figure, grid = plt.subplots(
        rows, columns, figsize=(width, height), sharex=True, sharey=True, squeeze=False
    )
    panels = list(grid.flat)
    for spare in panels[count:]:
        spare.remove()
    # Only the outer panels get axes, since laying out ticks takes most of a figure's time.
    for number, axes in enumerate(panels[:count]):
        axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        axes.xaxis.set_visible(number // columns == rows - 1)
        axes.yaxis.set_visible(number % columns == 0)
        axes.spines[:].set_visible(False)
    panels[0].locator_params(nbins=5)
    return figure, panels[:count]
