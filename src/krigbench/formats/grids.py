"""Sites on a grid: one laid over the observations, or one that listed sites turn out to form."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from krigbench.arrays import Floats
from krigbench.errors import InputError, warn
from krigbench.formats.cells import Cells, require_cells
from krigbench.formats.places import Places
from krigbench.formats.sites import Targets
from krigbench.numerics.grids.grid import Grid


def side_by_side(longitudes: Floats) -> Floats:
    """The longitudes as they are, unless they lie closer together from 0 to 360 or from -180 to 180."""
    choices = [longitudes, longitudes % 360, (longitudes + 180) % 360 - 180]
    narrowest = min(choices, key=lambda choice: float(np.ptp(choice)))
    return narrowest if np.ptp(narrowest) < min(np.ptp(longitudes) - 1, 270) else longitudes


def grid_over(data: Places, step: float) -> Targets:
    """Square cells that cover the observations, with their edges on multiples of `step`."""
    if not 0 < step < np.inf:
        raise InputError(f"--grid takes the side of a cell, above 0, in the units of x and y; got {step:g}")
    x, y = data.coords.T
    x = side_by_side(x) if data.geometry == "sphere" else x
    low, high = np.floor(np.array([x.min(), y.min()]) / step), np.ceil(np.array([x.max(), y.max()]) / step)
    if data.geometry == "sphere":
        # No centre may pass a pole.
        low[1], high[1] = max(low[1], np.ceil(-90 / step - 0.5)), min(high[1], np.floor(90 / step + 0.5))
    width, height = np.maximum(high - low, 1)
    extent = f"the data span {np.ptp(x):.6g} by {np.ptp(y):.6g}"
    require_cells(width * height, f"--grid {step:g}", f"{extent}, so take a larger step")
    if step > max(np.ptp(x), np.ptp(y)):
        if data.geometry == "sphere":
            raise InputError(f"--grid {step:g} is in degrees, and {extent}; take a smaller step")
        warn(f"--grid {step:g} is in the units of x and y, in which {extent}")
    cells = Cells.regular(low[0] * step, (low[1] + height) * step, step, -step, int(width), int(height))
    coords = cells.centres()
    columns = pa.table(list(coords.T), [data.x, data.y])
    rows, wanted = np.arange(len(coords)), np.ones(len(coords), bool)
    return Targets(coords, coords, columns, data.x, data.y, data.crs, rows, wanted, None, cells, rows)


def on_cells(sites: Targets) -> Targets | None:
    """The sites with their cells, or `None` if they form no grid."""
    if sites.cells is not None:
        return sites
    grid = Grid.detect(sites.own) if len(sites.own) else None
    if grid is None:
        return None
    (width, height), (dx, dy) = grid.shape, grid.step
    require_cells(width * height, "the grid of the sites", "write CSV or Parquet")
    cells = Cells.regular(
        grid.origin[0] - dx / 2, grid.origin[1] + dy * (height - 0.5), dx, -dy, width, height
    )
    across, up = grid.cells(sites.own).T
    return replace(sites, cells=cells, positions=(height - 1 - up) * width + across, known=None)
