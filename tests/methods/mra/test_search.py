import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from krigbench import ConvergenceWarning
from krigbench.methods.mra import search
from krigbench.numerics.estimation.optimize import Positive

pytestmark = pytest.mark.xdist_group("mra")

FREE = {"range": Positive(1, 1e-3, 1e3), "noise": Positive(1, 1e-3, 1e3)}


def likelihood(peak, curvatures, correlation=0.0):
    """At most zero, and skewed as the likelihood of a variance is."""

    def value(point):
        offsets = np.log([point["range"], point["noise"]]) - peak
        z = np.sign(offsets) * np.sqrt(2 * np.array(curvatures) * (offsets + np.expm1(-offsets)))
        return -(z @ z + 2 * correlation * z.prod()) / 2

    return value


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(-1, 1),
    st.floats(-0.2, 0.2),
    st.floats(1, 3),
    st.floats(0.5, 8),
    st.sampled_from([0, 0.15, 0.4]),
)
def test_it_reaches_the_peak_from_a_pilot_that_misjudges_it(range_, noise, log_curvature, error, correlation):
    objective = likelihood([range_, noise], [10**log_curvature, 5000], correlation)
    pilot = likelihood([0, 0], [error * 10**log_curvature, 5500], correlation)
    assert objective(search.polish(objective, pilot, FREE)) > -0.25


def test_a_noise_on_its_bound_stays_there_at_little_cost():
    objective, seen = likelihood([0.2, -1], [500, 5000]), []
    free = FREE | {"noise": Positive(1, 1, 1e3)}
    found = search.polish(lambda at: seen.append(at) or objective(at), likelihood([0, -1], [900, 5000]), free)
    assert found == pytest.approx({"range": np.exp(0.2), "noise": 1}, rel=0.01)
    assert len(seen) <= 4


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="had not settled"):
        search.polish(likelihood([1, 0.2], [500, 5000]), likelihood([0, 0], [900, 5000]), FREE)


def test_parameters_that_interact_are_handed_to_newtons_method():
    objective = likelihood([0.8, 0.1], [500, 5000], 0.9)
    assert objective(search.polish(objective, likelihood([0, 0], [500, 5000]), FREE)) > -0.25
