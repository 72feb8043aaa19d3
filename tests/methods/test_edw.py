import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import softmax

import krigbench
from krigbench import KrigbenchWarning
from krigbench.geometry import EARTH_RADIUS_KM, unit_vectors
from krigbench.methods import edw

pytestmark = pytest.mark.xdist_group("edw")

RNG = np.random.default_rng(0)
COORDS, SITES = RNG.uniform(size=(1200, 2)), RNG.uniform(-0.1, 1.1, (80, 2))
COORDS[:20] = COORDS[20:40]
VALUES = np.sin(7 * COORDS[:, 0]) + 3 * COORDS[:, 1] + RNG.normal(0, 0.5, len(COORDS))


def plain_average(distances, values, range):
    return softmax(-distances / range, axis=1) @ values


@pytest.mark.parametrize("range", [1e-5, 0.004, 0.05, 30.0])
def test_it_matches_the_full_sum_near_the_data_and_far_from_them(range):
    sites = np.vstack([SITES, [[500.0, -300.0]]])
    found = krigbench.method("edw", range=range).fit(COORDS, VALUES).predict(sites).mean
    np.testing.assert_allclose(found, plain_average(cdist(sites, COORDS), VALUES, range), atol=1e-8)


def test_distances_on_the_sphere_are_chords():
    lonlat, sites = (np.clip(places, 0, 1) * [360, 180] - [180, 90] for places in (COORDS, SITES))
    found = krigbench.method("edw", range=200, geometry="sphere").fit(lonlat, VALUES).predict(sites).mean
    chords = EARTH_RADIUS_KM * cdist(unit_vectors(sites), unit_vectors(lonlat))
    np.testing.assert_allclose(found, plain_average(chords, VALUES, 200), atol=1e-7)


@pytest.mark.parametrize("scan_rows", [8, 1000])
def test_the_range_minimises_the_leave_one_out_error_at_every_row(scan_rows, monkeypatch):
    monkeypatch.setattr(edw, "SCAN_ROWS", scan_rows)
    coords, values = COORDS[:600], VALUES[:600]
    distances = cdist(coords, coords)
    np.fill_diagonal(distances, np.inf)
    best = minimize_scalar(
        lambda log: np.mean((plain_average(distances, values, np.exp(log)) - values) ** 2),
        bounds=(-7, 0),
        method="bounded",
    )
    found = krigbench.method("edw").fit(coords, values).parameters
    assert found["range"] == pytest.approx(np.exp(best.x), rel=0.01)
    assert found["leave_one_out_rmse"] == pytest.approx(np.sqrt(best.fun), rel=1e-5)


def test_the_in_sample_criterion_ends_at_the_nearest_neighbour():
    coords, values = COORDS[20:], VALUES[20:]
    with pytest.warns(KrigbenchWarning, match="lower bound"):
        model = krigbench.method("edw", criterion="in_sample").fit(coords, values)
    nearest = values[cdist(SITES, coords).argmin(axis=1)]
    assert np.median(np.abs(model.predict(SITES).mean - nearest)) < 1e-6


def test_covariates_are_removed_by_least_squares_or_left_alone():
    design, at_sites = (np.column_stack([np.ones(len(places)), places[:, 1]]) for places in (COORDS, SITES))
    for detrend, beta in [(True, np.linalg.lstsq(design, VALUES)[0]), (False, np.zeros(2))]:
        model = krigbench.method("edw", range=0.1, detrend=detrend).fit(
            COORDS, VALUES, {"north": COORDS[:, 1]}
        )
        expected = at_sites @ beta + plain_average(cdist(SITES, COORDS), VALUES - design @ beta, 0.1)
        np.testing.assert_allclose(model.predict(SITES, {"north": SITES[:, 1]}).mean, expected, atol=1e-8)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(log_range=st.floats(-40, 20), n=st.integers(3, 700))
def test_predictions_never_leave_the_span_of_the_data(log_range, n):
    mean = krigbench.method("edw", range=np.exp(log_range)).fit(COORDS[:n], VALUES[:n]).predict(SITES).mean
    assert VALUES[:n].min() - 1e-12 <= mean.min() <= mean.max() <= VALUES[:n].max() + 1e-12
