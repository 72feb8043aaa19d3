import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from krigbench.methods.gapfill.quantile_line import quantile_line, sample_quantile

pytestmark = pytest.mark.xdist_group("gapfill")


def least_loss(x, y, level):
    n = len(y)
    equalities = np.column_stack([np.ones(n), x, np.eye(n), -np.eye(n)])
    costs = np.r_[0, 0, np.full(n, level), np.full(n, 1 - level)]
    return linprog(costs, A_eq=equalities, b_eq=y, bounds=[(None, None)] * 2 + [(0, None)] * 2 * n).fun


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 80),
    level=st.sampled_from([0.01, 0.2, 0.25, 0.5, 0.731, 0.99]),
    decimals=st.sampled_from([0, 1, 12]),
)
def test_the_loss_is_that_of_the_linear_programme_even_with_ties(seed, n, level, decimals):
    rng = np.random.default_rng(seed)
    x = rng.integers(2, 27, n) / 2
    y = np.round(rng.normal(0, 0.3) * x + rng.standard_t(3, n), decimals)
    intercept, slope = quantile_line(x, y, level, 0.5)
    residuals = y - intercept - slope * x
    assert residuals @ (level - (residuals < 0)) == pytest.approx(least_loss(x, y, level), abs=1e-8)


def test_of_equally_good_lines_the_flattest_and_lowest_is_taken():
    x = np.array([0.0, 0.0, 1.0, 1.0])
    assert quantile_line(x, np.array([0.0, 1.0, 3.0, 5.0]), 0.5, 1.0) == pytest.approx((1, 2))
    assert quantile_line(x, np.array([0.0, 3.0, 1.0, 5.0]), 0.5, 1.0) == pytest.approx((1, 0))


def test_level_one_gives_the_line_that_rests_on_top_of_the_points():
    x, y = np.array([0.0, 1.0, 1.0, 2.0]), np.array([1.0, 0.0, 1.0, 3.0])
    assert quantile_line(x, y, 1.0, 1.0) == pytest.approx((1, 1))


@pytest.mark.parametrize("size", [1, 2, 13, 200])
def test_sample_quantiles_are_numpys(size):
    values = np.random.default_rng(size).normal(size=size).round(1)
    for level in (0.0, 0.05, 0.5, 0.95, 1.0):
        assert sample_quantile(values.copy(), level) == pytest.approx(np.quantile(values, level))
