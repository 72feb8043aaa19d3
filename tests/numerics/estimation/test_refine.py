import numpy as np
import pytest

from krigbench.errors import ConvergenceWarning
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.estimation.refine import refine

pytestmark = pytest.mark.xdist_group("mra")


def hill(free):
    a, b = np.log(free["a"] / 2), np.log(free["b"] / 5)
    return -1000 * (a + np.exp(-a) - 1) - 300 * (np.cosh(b - a) - 1)


def test_a_good_start_needs_few_evaluations_and_ends_on_the_last():
    visited = []
    search = {"a": Positive(2.2, 0.01, 100), "b": Positive(4.5, 0.01, 100)}
    found = refine(lambda free: visited.append(free) or hill(free), search)
    assert hill(found) > -0.01
    assert len(visited) <= 13 and found == visited[-1]


@pytest.mark.parametrize("start", [(0.05, 90), (100, 0.01), (100, 100)])
def test_a_poor_start_still_reaches_the_top(start):
    assert hill(refine(hill, {"a": Positive(start[0], 0.01, 100), "b": Positive(start[1], 0.01, 100)})) > -0.1


def test_it_stops_on_a_bound_and_never_passes_it():
    def guarded(free):
        assert free["a"] <= 1 + 1e-12
        return hill(free)

    found = refine(guarded, {"a": Positive(0.97, 0.01, 1), "b": Positive(4, 0.01, 100)})
    assert found == pytest.approx({"a": 1, "b": 2.5}, rel=0.01)


def test_running_out_of_steps_is_reported():
    with pytest.warns(ConvergenceWarning, match="a, b did not converge"):
        refine(hill, {"a": Positive(90, 0.01, 100), "b": Positive(0.1, 0.01, 100)}, max_steps=1)


@pytest.mark.parametrize(("start", "most"), [(2.2, 4), (1.0, 10), (30.0, 16)])
def test_one_parameter(start, most):
    visited = []

    def ridge(free):
        visited.append(free)
        return hill({"a": free["a"], "b": 2.5 * free["a"]})

    found = refine(ridge, {"a": Positive(start, 0.01, 100)})
    assert len(visited) <= most
    assert ridge(found) > -0.25
