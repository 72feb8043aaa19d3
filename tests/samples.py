"""A small skewed dataset, and models fitted to it once, for the tests of the library's features."""

import warnings
from functools import cache

import numpy as np

import krigbench

RNG = np.random.default_rng(0)
COORDS = RNG.random((70, 2))
VALUES = np.exp(np.sin(5 * COORDS[:, 0]) + np.cos(4 * COORDS[:, 1]) + 0.25 * RNG.standard_normal(70))
FIXED = {"variance": 0.8, "range": 0.3, "nugget": 0.06}
SETTINGS = {"exact": FIXED | {"transform": "log"}, "vecchia": FIXED | {"transform": "sqrt"}, "auto": {}}


@cache
def fitted(name):
    with warnings.catch_warnings(action="ignore"):
        return krigbench.method(name, **SETTINGS[name]).fit(COORDS, VALUES)


def cell_centres(low, high, count):
    axes = [
        start + (stop - start) * (np.arange(count) + 0.5) / count
        for start, stop in zip(low, high, strict=True)
    ]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
