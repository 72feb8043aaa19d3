import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from krigbench.covariance import matern
from krigbench.numerics.vecchia.conditioner import Conditioner
from krigbench.numerics.vecchia.matern_sum import MaternSum, plain_traits

pytestmark = pytest.mark.xdist_group("vecchia")

POINTS = np.random.default_rng(0).random((9, 2))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.1, 3), st.floats(-6, 3))
def test_the_table_gives_the_matern_correlation(smoothness, log_range):
    model = MaternSum(np.array([0, log_range, np.log(smoothness), 0, 0, 0]))
    distances = np.append(0, np.geomspace(1e-5, 10, 200))
    targets = plain_traits(np.outer(distances, [0.6, 0.8, 0]))
    found = Conditioner(model)(
        targets[:1], np.ones((1, 1)), targets, np.zeros((201, 1), np.int32), weights=True
    )
    expected = np.append(1, matern(distances[1:], np.exp(log_range), smoothness))
    np.testing.assert_allclose(found.weights[0], expected, atol=1e-8)


def test_the_local_kernel_is_paciorek_and_schervishs():
    def local(points):
        return np.stack([points[:, 0], points[:, 1] - 0.5, np.sin(4 * points[:, 0])], axis=1)[:, None]

    model = MaternSum(np.array([0.3, -1.5, 0, 0.2, 0, 0.1]), local)
    points = np.column_stack([POINTS, np.zeros(9)])
    steps = local(points)[:, 0] + [0.3, 0.2, 0]
    values, vectors = np.linalg.eigh([[[a, b], [b, -a]] for _, a, b in steps])
    ellipses = np.exp(-3) * np.einsum("nij,nj,nkj->nik", vectors, np.exp(values), vectors)
    mixed, apart = (ellipses[:, None] + ellipses[None]) / 2, POINTS[:, None] - POINTS[None]
    distance = np.sqrt(np.einsum("ijk,ijkl,ijl->ij", apart, np.linalg.inv(mixed), apart))
    size = np.exp(steps[:, 0] / 2) * np.linalg.det(ellipses) ** 0.25
    matrix = np.outer(size, size) / np.sqrt(np.linalg.det(mixed)) * matern(distance, 1, 1.0)
    traits = model.traits(plain_traits(points))
    found = Conditioner(model)(
        traits, np.ones((9, 1)), traits[8:], np.arange(8, dtype=np.int32)[None], weights=True
    )
    weights = np.linalg.solve(matrix[:8, :8] + 0.1 * np.eye(8), matrix[:8, 8])
    np.testing.assert_allclose(found.weights[:, 0], weights, atol=1e-7)
