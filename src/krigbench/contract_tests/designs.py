"""Simulated fields, observed in the patterns that real data have."""

from collections.abc import Callable
from functools import cache

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.covariance import exponential, matern
from krigbench.data.example import Example, example_field
from krigbench.data.simulate import gaussian_field, grid_coords

DESIGNS = ("grid", "scattered", "clustered", "striped")
# Enough sites that chance moves a coverage by about 0.01, and data few enough for a dense method.
SIDE, DATA, SITES = 60, 500, 800
CELLS = grid_coords((SIDE, SIDE), (0.0, 0.0), (1 / (SIDE - 1),) * 2)


@cache
def design(name: str, *, on_grid: bool, seed: int = 0) -> Example:
    """An exponential field with noise. For a method that needs a grid, all places are cells of one."""
    if name == "grid":
        return example_field((40, 28), range=0.15, nugget=0.2, seed=2 + seed)
    rng = np.random.default_rng([seed, DESIGNS.index(name)])
    places = CELLS if on_grid else rng.random(CELLS.shape)
    if name == "scattered":
        density: Floats = np.ones(len(places))
    elif name == "clustered":
        squares = ((places[:, None] - rng.random((16, 2))) ** 2).sum(axis=2)
        density = 0.01 + np.exp(-squares / (2 * 0.03**2)).sum(axis=1)
    else:
        density = np.where((places @ [0.3, 1]) % 0.2 < 0.035, 1 + 1e-9, 1e-9)
    seen = np.zeros(len(places), bool)
    seen[rng.choice(len(places), DATA, replace=False, p=density / density.sum())] = True
    # Next to no noise leaves nothing to hide an error in the variance of the field.
    nugget = 0.01 if name == "scattered" else 0.2
    return _observe(places, seen, lambda distance: 4 * exponential(distance, 0.15), nugget, rng)


@cache
def wide_gap(seed: int = 0) -> Example:
    """Two dense strips of a smooth field with little noise, which tempt a method to carry slopes across."""
    seen = np.abs(CELLS[:, 0] - 0.5) > 0.38
    rng = np.random.default_rng(seed)
    return _observe(CELLS, seen, lambda distance: 4 * matern(distance, 0.02, 2.5), 0.01, rng)


def _observe(
    places: Floats,
    seen: Bools,
    covariance: Callable[[Floats], Floats],
    nugget: float,
    rng: np.random.Generator,
) -> Example:
    # The field is drawn on a grid so fine that a place may be taken for its nearest cell.
    steps = 4 * (SIDE - 1)
    field = gaussian_field((steps + 1,) * 2, (1 / steps,) * 2, covariance, rng)
    across, up = np.rint(steps * np.clip(places, 0, 1)).astype(np.intp).T
    values = 10 + field[across, up] + np.sqrt(nugget) * rng.standard_normal(len(places))
    sites = rng.choice(np.flatnonzero(~seen), SITES, replace=False)
    return Example(places[seen], values[seen], places[sites], values[sites])
