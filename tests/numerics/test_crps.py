import numpy as np
import pytest
from scipy.stats import norm

from krigbench.numerics.crps import crps, mean_crps


def test_both_error_functions_give_the_textbook_form():
    error, sd = np.linspace(-9, 9, 19), np.geomspace(0.1, 30, 19)
    z = error / sd
    expected = sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    np.testing.assert_allclose(crps(error, sd), expected)
    assert mean_crps(error, sd**2) == pytest.approx(expected.mean())


@pytest.mark.filterwarnings("error")
def test_a_certain_prediction_scores_its_absolute_error():
    np.testing.assert_array_equal(crps(np.array([-1e9, 0, 1e-9]), np.zeros(3)), [1e9, 0, 1e-9])
