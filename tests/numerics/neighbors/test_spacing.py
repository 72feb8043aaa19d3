import numpy as np
import pytest

from krigbench.data.simulate import grid_coords
from krigbench.numerics.neighbors.spacing import grid_step, typical_spacing


def test_spacing_ignores_replicates():
    points = np.random.default_rng(0).random((2500, 2))
    assert typical_spacing(np.repeat(points, 12, axis=0)) == pytest.approx(1 / 50, rel=0.05)


def test_the_step_of_a_grid_survives_its_gaps():
    cells = grid_coords((30, 30), (0, 0), (0.1, 0.1))
    assert grid_step(cells[np.hypot(*(cells - cells.mean(axis=0)).T) > 0.8]) == pytest.approx(0.1)
