"""The Tapering team's fit of the covariance, to mean squared differences that are not halved."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize

from krigbench.arrays import Floats
from krigbench.errors import FitError
from krigbench.numerics.grids.grid import Grid

NAMES = ("variance", "range", "nugget")


def fit(
    coords: Floats,
    values: Floats,
    *,
    steps: int,
    oblique_steps: int = 0,
    search: Mapping[str, Sequence[float]],
) -> dict[str, Any]:
    """Unweighted least squares. `search` has the start, lower bound and upper bound of each of `NAMES`."""
    grid = Grid.require(coords, "the variogram")
    design = np.column_stack([np.ones(len(coords)), coords - coords.mean(axis=0)])
    # Indexed [east, south], as the offsets are.
    image = grid.image(coords, values - design @ np.linalg.lstsq(design, values)[0])[:, ::-1]
    offsets = _offsets(steps, oblique_steps)
    distance = grid.step[0] * np.array([cells for *_, cells in offsets])
    squares = np.array([_mean_square(image, east, south) for east, south, _ in offsets])

    def misfit(parameters: Floats) -> float:
        variance, range_, nugget = parameters
        return float(np.sum((nugget - variance * np.expm1(-distance / range_) - squares) ** 2))

    limits = np.array([search[name] for name in NAMES], float)
    found = minimize(misfit, limits[:, 0], method="L-BFGS-B", jac="3-point", bounds=limits[:, 1:])
    if not found.success:
        raise FitError(f"the fit of the variogram did not converge: {found.message}")
    return {
        "settings": dict(zip(NAMES, found.x.tolist(), strict=True)),
        "on_a_bound": [name for name, value in zip(NAMES, found.x, strict=True) if value in search[name][1:]],
        "distance": distance.tolist(),
        "mean_square": squares.tolist(),
    }


def _offsets(steps: int, oblique_steps: int) -> list[tuple[int, int, float]]:
    """Cells east and south, and the distance in cells that the authors' program assigns to them."""
    beside_axes = [(*pair, float(i)) for i in range(1, steps + 1) for pair in ((i, 1), (1, i))]
    others = [(i, i) for i in range(1, steps + 1)]
    others += [pair for j in range(1, oblique_steps + 1) for pair in ((2 * j + 1, j + 1), (j + 1, 2 * j + 1))]
    return beside_axes + [(*pair, float(np.hypot(*pair))) for pair in others]


def _mean_square(image: Floats, east: int, south: int) -> float:
    squares = (image[east:, south:] - image[:-east, :-south]) ** 2
    if np.isnan(squares).all():
        raise FitError(f"no two observations lie {east} cells east and {south} south of each other")
    return float(np.nanmean(squares))
