import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from krigbench.numerics.vecchia.box_step import box_step


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 16), st.integers(1, 30))
def test_it_gains_what_bounded_least_squares_does_even_on_a_ridge(seed, size, rank):
    rng = np.random.default_rng(seed)
    factor, gradient = rng.normal(size=(size, rank)), rng.normal(size=size) * 10 ** rng.uniform(-2, 2)
    curvature = factor @ factor.T + 1e-8 * np.eye(size)
    side = rng.integers(0, 4, size)
    lower, upper = -rng.random(size) * (side != 0), rng.random(size) * (side != 1)
    root = np.linalg.cholesky(curvature)
    expected = lsq_linear(root.T, np.linalg.solve(root, gradient), (lower, upper), method="bvls", tol=1e-15).x
    found = box_step(curvature, gradient, lower, upper)
    assert ((lower <= found) & (found <= upper)).all()
    gain, best = (step @ (gradient - curvature @ step / 2) for step in (found, expected))
    assert gain >= best - 1e-9 * (1 + best)
