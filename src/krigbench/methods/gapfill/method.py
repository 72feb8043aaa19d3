"""The method itself, applied to one image as in Heaton et al. (2019, Section 2.4.2)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from krigbench.arrays import Bools, Floats, Ints
from krigbench.contract import Method
from krigbench.errors import UnsuitableDataError, warn
from krigbench.methods.gapfill.quantile_line import quantile_line, sample_quantile
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.estimation.neighbor_correlation import neighbor_correlation
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.grids.grid import Grid
from krigbench.numerics.grids.on_grid import OnGrid
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.threads import run_blocks
from krigbench.training import Sites, Training

AXES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
DIAGONALS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
# The original image comes first.
SHIFTS = {
    "compact": np.vstack([[[0, 0]], AXES, DIAGONALS, 2 * AXES]),
    "axes": np.vstack([[[0, 0]], AXES, 2 * AXES, 3 * AXES]),
}
MARGIN = 3
IMAGES = 13
TAIL = 0.05
# Tied images share the mean of their ranks, so ranks are multiples of this.
RANK_SPACING = 0.5


class GapfillSettings(Settings):
    shifts: Literal["compact", "axes"] = Field(
        "compact",
        description="The twelve shifted copies: by one cell in eight directions and two along the axes "
        "(compact), or by one, two and three cells along the axes.",
    )
    window_radius: int = Field(2, ge=1, description="Cells on each side of a gap in its first window.")
    min_observed: int = Field(
        2, ge=1, description="The window grows until the original image has this many values in it."
    )
    min_images: int = Field(
        4, ge=2, le=IMAGES, description="The window grows until this many images have a value in it."
    )
    min_reference: int = Field(
        3, ge=1, description="Values, over all images, from which the quantile level of a gap is estimated."
    )


class Gapfill(OnGrid, Method[GapfillSettings]):
    """Fills the gaps of a grid by ranking shifted copies of it and regressing quantiles on the rank.

    With `trend="linear"` a least-squares plane is removed first and restored afterwards. An observed
    cell keeps its value. The interval has no term for noise, and covers far less than 95%.
    """

    title = "Gapfill"
    needs_grid = True
    supports_covariates = False
    has_latent_sd = False

    def _fit(self, data: Training) -> dict[str, Any]:
        self._grid = Grid.require(data.coords, self.name)
        warn_if_all_nugget(neighbor_correlation(data.coords, data.residuals))
        image = self._grid.image(data.coords, data.residuals)
        nx, ny = image.shape
        self._padded = np.pad(image, MARGIN, mode="edge")
        self._offsets = SHIFTS[self.settings.shifts] + MARGIN
        self._in_any_image = np.zeros(image.shape, np.bool_)
        for i, j in self._offsets:
            self._in_any_image |= np.isfinite(self._padded[i : i + nx, j : j + ny])
        self._counts = np.pad(np.isfinite(image).cumsum(axis=0).cumsum(axis=1), (1, 0))
        return {
            "shape": [nx, ny],
            "missing_cells": int(np.isnan(image).sum()),
            "coefficients": data.trend.coefficients(data.ols_coefficients),
        }

    def _predict(self, sites: Sites) -> Prediction:
        if (off_grid := np.flatnonzero(~self._grid.holds(sites.coords))).size:
            x, y = sites.coords[off_grid[0]]
            raise UnsuitableDataError(
                f"gapfill predicts only at cells of the data's regular grid, and site {off_grid[0]} "
                f"({x:g}, {y:g}) lies between them; use 'vecchia'"
            )
        warn("gapfill's intervals ignore noise and the width of a gap, and cover far less than 95%")
        settings, residuals = self.settings, self.data.residuals
        rules = settings.window_radius, settings.min_observed, settings.min_images, settings.min_reference
        images = self._padded, self._offsets, self._in_any_image, self._counts
        filled = np.empty((3, len(sites)))
        cells = np.ascontiguousarray(self._grid.cells(sites.coords))
        run_blocks(_fill, len(sites), 256, cells, *images, rules, filled)
        filled[0] = np.clip(filled[0], residuals.min(), residuals.max())
        # Clipping can move a prediction out of an interval that lies wholly beyond the data.
        filled[1], filled[2] = np.minimum(filled[1], filled[0]), np.maximum(filled[2], filled[0])
        centre, lower, upper = filled + sites.design @ self.data.ols_coefficients
        return Prediction.from_interval(centre, lower, upper)


@kernel
def _fill(
    start: int,
    stop: int,
    cells: Ints,
    padded: Floats,
    offsets: Ints,
    in_any_image: Bools,
    counts: Ints,
    rules: tuple[int, int, int, int],
    filled: Floats,
) -> None:
    """Write the prediction and its limits. `counts` is the summed-area table of the observed cells."""
    first_radius, min_observed, min_images, min_reference = rules
    nx, ny = in_any_image.shape
    for site in range(start, stop):
        i, j = cells[site, 0], cells[site, 1]
        outside = max(0, -i, i - nx + 1, -j, j - ny + 1)
        if outside == 0 and np.isfinite(padded[i + MARGIN, j + MARGIN]):
            filled[0, site] = filled[1, site] = filled[2, site] = padded[i + MARGIN, j + MARGIN]
            continue
        radius = max(first_radius, outside)
        while True:
            i0, i1 = max(i - radius, 0), min(i + radius + 1, nx)
            j0, j1 = max(j - radius, 0), min(j + radius + 1, ny)
            radius += 1
            whole = (i1 - i0) * (j1 - j0) == nx * ny
            if counts[i1, j1] - counts[i0, j1] - counts[i1, j0] + counts[i0, j0] < min_observed and not whole:
                continue
            window, rings = _window(padded, offsets, in_any_image, (i0, i1, j0, j1), i, j)
            ranks, present = _rank_images(window)
            if whole or (present >= min_images and ranks[0] > 0):
                break
        if ranks[0] == 0:
            # No copy overlaps the original anywhere on the grid, so nothing orders the images.
            for image in range(IMAGES):
                ranks[image] = 1.0
        levels = _levels(window, rings, min_reference)
        filled[0, site], filled[1, site], filled[2, site] = _regress(window, ranks, levels)


@kernel
def _window(
    padded: Floats, offsets: Ints, in_any_image: Bools, box: tuple[int, int, int, int], i: int, j: int
) -> tuple[Floats, Ints]:
    """A column of values for each cell of `box` that any image has, and its ring about cell (i, j)."""
    size = 0
    for a in range(box[0], box[1]):
        for b in range(box[2], box[3]):
            size += in_any_image[a, b]
    window, rings = np.empty((IMAGES, size)), np.empty(size, np.intp)
    column = 0
    for a in range(box[0], box[1]):
        for b in range(box[2], box[3]):
            if in_any_image[a, b]:
                for image in range(IMAGES):
                    window[image, column] = padded[a + offsets[image, 0], b + offsets[image, 1]]
                rings[column] = max(abs(a - i), abs(b - j))
                column += 1
    return window, rings


@kernel
def _rank_images(window: Floats) -> tuple[Floats, int]:
    """Ranks by how often each image exceeds the others (0 if it overlaps none); how many have values."""
    scores, rivals, ranks = np.zeros(IMAGES), np.zeros(IMAGES), np.zeros(IMAGES)
    present = 0
    for a in range(IMAGES):
        for b in range(IMAGES):
            above = shared = 0
            for cell in range(window.shape[1]):
                # Every comparison with a missing value is false.
                above += window[a, cell] > window[b, cell]
                shared += window[a, cell] <= window[b, cell]
            shared += above
            if shared > 0 and a == b:
                present += 1
            elif shared > 0:
                scores[a] += above / shared
                rivals[a] += 1
    for a in range(IMAGES):
        if rivals[a] > 0:
            ranks[a] = 0.5
            for b in range(IMAGES):
                if rivals[b] > 0:
                    lead = scores[a] / rivals[a] - scores[b] / rivals[b]
                    ranks[a] += 0.5 if abs(lead) < 1e-12 else 1.0 if lead > 0 else 0.0
    return ranks, present


@kernel
def _levels(window: Floats, rings: Ints, min_reference: int) -> Floats:
    """For each image with values beside the gap, the mean level of those values in its own window."""
    innermost, outermost = rings[0], rings[0]
    for ring in rings:
        innermost, outermost = min(innermost, ring), max(outermost, ring)
    reach, found = innermost - 1, 0
    while found < min_reference and reach < outermost:
        reach += 1
        for cell in range(len(rings)):
            if rings[cell] == reach:
                for image in range(IMAGES):
                    found += np.isfinite(window[image, cell])
    levels, count = np.empty(IMAGES), 0
    for image in range(IMAGES):
        below = pairs = 0
        for cell in range(len(rings)):
            if rings[cell] <= reach and np.isfinite(window[image, cell]):
                for other in range(len(rings)):
                    below += window[image, other] <= window[image, cell]
                    pairs += np.isfinite(window[image, other])
        if pairs > 0:
            levels[count] = below / pairs
            count += 1
    return levels[:count]


@kernel
def _regress(window: Floats, ranks: Floats, levels: Floats) -> tuple[float, float, float]:
    """The prediction and its limits, from three quantile regressions of the values on their ranks."""
    x, y, count = np.empty(window.size), np.empty(window.size), 0
    lowest = highest = ranks[0]
    for image in range(IMAGES):
        if ranks[image] > 0:
            lowest, highest = min(lowest, ranks[image]), max(highest, ranks[image])
            for value in window[image]:
                if np.isfinite(value):
                    x[count], y[count] = ranks[image], value
                    count += 1
    x, y = x[:count], y[:count]
    level = 0.0
    for each in levels:
        level += each / len(levels)
    intercept, slope = quantile_line(x, y, level, RANK_SPACING)
    centre = intercept + slope * ranks[0]
    lower = _limit(x, y, min(level, sample_quantile(levels, TAIL)), TAIL, ranks[0], lowest)
    upper = _limit(x, y, max(level, sample_quantile(levels, 1 - TAIL)), 1 - TAIL, ranks[0], highest)
    return centre, centre if centre < lower else lower, centre if centre > upper else upper


@kernel
def _limit(x: Floats, y: Floats, level: float, tail: float, rank: float, extreme_rank: float) -> float:
    """The `tail` quantile of the fitted values, or the line at `rank` if no image lies beyond it."""
    intercept, slope = quantile_line(x, y, level, RANK_SPACING)
    if rank != extreme_rank:
        rank = sample_quantile(x.copy(), tail if slope >= 0 else 1 - tail)
    return intercept + slope * rank
