import numpy as np
import pytest

from krigbench.numerics.estimation.neighbor_correlation import neighbor_correlation


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_it_recovers_the_share_of_a_smooth_signal(share):
    rng = np.random.default_rng(0)
    points = rng.uniform(size=(4000, 2))
    signal = np.sqrt(2) * np.sin(2 * np.pi * points[:, 0])
    values = np.sqrt(share) * signal + np.sqrt(1 - share) * rng.normal(size=4000)
    assert neighbor_correlation(points, values) == pytest.approx(share, abs=0.04)
