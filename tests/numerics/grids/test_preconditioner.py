import numpy as np
import pytest
from scipy.spatial.distance import cdist

from krigbench.errors import FitError
from krigbench.numerics.grids import preconditioner
from krigbench.numerics.grids.fft import Circulant
from krigbench.numerics.grids.preconditioner import GridPreconditioner
from krigbench.numerics.linalg.conjugate_gradients import conjugate_gradients

pytestmark = pytest.mark.xdist_group("grid_preconditioner")

STEP = np.array([1.0, 1.5])


def covariance(distance):
    return 2 * np.exp(-distance / 8)


def gappy_cells(shape):
    rng = np.random.default_rng(0)
    return rng.permutation(np.argwhere(rng.random(shape) < 0.8))


def test_with_every_neighbour_it_is_the_inverse():
    cells = gappy_cells((7, 6))
    table = Circulant.embedding(covariance, (7, 6), STEP).table
    multiply = GridPreconditioner(cells, STEP, len(cells)).inverse(table)
    dense = covariance(cdist(cells * STEP, cells * STEP))
    np.testing.assert_allclose(list(map(multiply, np.eye(len(cells)))), np.linalg.inv(dense), atol=1e-10)


def test_runs_and_blocks_give_the_product_of_single_cells(monkeypatch):
    rng = np.random.default_rng(0)
    cells = np.argwhere(rng.random((12, 60)) < 0.99)
    table, vector = Circulant.embedding(covariance, (12, 60), STEP).table, rng.normal(size=len(cells))
    shuffle = rng.permutation(len(cells))
    expected = GridPreconditioner(cells[shuffle], STEP, 10).inverse(table)(vector[shuffle])
    monkeypatch.setattr(preconditioner, "LEAST_RUNS_PER_BLOCK", 1)
    found = GridPreconditioner(cells, STEP, 10).inverse(table)(vector)
    np.testing.assert_allclose(found[shuffle], expected, atol=1e-12)


def test_a_full_grid_has_the_same_few_patterns_at_any_size():
    small, large = (GridPreconditioner(np.argwhere(np.ones((n, n))), STEP, 10) for n in (30, 90))
    assert len(small.patterns) == len(large.patterns) < 60


def test_it_saves_most_of_the_steps():
    cells = gappy_cells((40, 30))
    circulant = Circulant.embedding(covariance, (40, 30), STEP)
    multiply = circulant.among(np.ravel_multi_index(cells.T, circulant.shape))
    right = np.random.default_rng(1).normal(size=len(cells))
    plain = conjugate_gradients(multiply, right)
    helped = conjugate_gradients(
        multiply, right, GridPreconditioner(cells, STEP, 20).inverse(circulant.table)
    )
    np.testing.assert_allclose(helped.values, plain.values, atol=1e-5)
    assert helped.steps < plain.steps / 8


def test_a_singular_covariance_is_an_error():
    with pytest.raises(FitError, match="singular"):
        GridPreconditioner(gappy_cells((5, 5)), STEP, 4).inverse(np.ones((9, 9)))
