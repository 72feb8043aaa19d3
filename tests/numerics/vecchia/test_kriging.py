import numpy as np
import pytest
from dense_vecchia import implied_correlation, local_kriging, scattered

from krigbench import memory
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.kriging import Kriging, predict
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum

pytestmark = pytest.mark.xdist_group("vecchia")


def test_a_mixture_has_the_moments_of_its_dense_members(monkeypatch):
    monkeypatch.setattr(memory, "CHUNK_BYTES", 5000)
    (points, values), sites = scattered(50), np.random.default_rng(1).random((19, 2))
    design, site_design = np.ones((50, 1)), np.ones((19, 1))
    data = Likelihood(Vecchia(points, np.column_stack([design, values]), 6, "maxmin"))
    mixture, means, latents = [], [], []
    for variance, range_, ratio in (2.0, 0.3, 0.1), (0.5, 0.1, 0.0), (1.0, 1.0, 2.0):
        covariance = MaternSum.exponential(variance, range_, variance * ratio)
        mixture.append(Kriging(data, covariance, data.sums(covariance)))
        implied = implied_correlation(points, data.graph.order, 6, range_, ratio)
        mean, latent = local_kriging(points, design, values, implied, sites, site_design, 9, range_, ratio)
        means.append(mean)
        latents.append(variance * latent)
    expected = np.mean(means, axis=0), np.mean(latents, axis=0) + np.var(means, axis=0)
    np.testing.assert_allclose(predict(mixture, sites, site_design, 9), expected)
