from functools import cache, partial

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench import UnsuitableDataError
from krigbench.data.example import example_field
from krigbench.errors import ConvergenceWarning
from krigbench.methods.periodic_embedding import torus as torus_module
from krigbench.methods.periodic_embedding.spectrum import SpectrumEstimator

pytestmark = pytest.mark.xdist_group("periodic_embedding")

FIELD = example_field((20, 14), range=0.15, seed=3)
STEP = 1 / 19
embedding = partial(krigbench.method, "periodic_embedding")


@cache
def fitted():
    return embedding(trend="linear", simulations=800).fit(FIELD.coords, FIELD.values)


def test_predictions_are_dense_kriging_with_the_fitted_periodic_covariance():
    model = fitted()

    def covariance(first, second):
        lags = np.rint((first[:, None] - second) / STEP).astype(int)
        return model.torus.covariance.table[lags[..., 0], lags[..., 1]]

    sites = np.vstack([FIELD.sites, [[-2 * STEP, 0], [1 + STEP, -STEP]]])
    among, cross = covariance(FIELD.coords, FIELD.coords), covariance(FIELD.coords, sites)
    designs = (np.column_stack([np.ones(len(places)), places]) for places in (FIELD.coords, sites))
    mean, _ = dense.universal_kriging(among, cross, 0.0, *designs, FIELD.values)
    sd = np.sqrt(model.parameters["variance"] - np.sum(cross * np.linalg.solve(among, cross), axis=0))
    found = model.predict(sites)
    np.testing.assert_allclose(found.mean, mean, atol=1e-5)
    # Four standard errors of an sd from 800 draws.
    np.testing.assert_allclose(found.sd, sd, rtol=0.1)
    assert np.mean(found.sd / sd) == pytest.approx(1, abs=0.02)


def test_the_data_are_returned_with_no_uncertainty():
    found = fitted().predict(FIELD.coords)
    np.testing.assert_allclose(found.mean, FIELD.values)
    assert (found.sd == 0).all()


@given(st.integers(4, 11), st.integers(1, 10), st.floats(0.05, 0.5), st.sampled_from([None, 1.0]))
def test_the_spectrum_is_the_plain_filtered_and_smoothed_periodogram(across, up, bandwidth, variance):
    field = np.random.default_rng(0).normal(size=(across, up)).cumsum(axis=0).cumsum(axis=1)
    found, filter_range = SpectrumEstimator((across, up), bandwidth, 10, variance).estimate(field)
    cycles = np.argwhere(np.ones((across, up))) / [across, up]
    periodogram = np.abs(np.fft.fft2(field).ravel()) ** 2 / field.size

    def filter_at(range_):
        shape = (1 - 2 / (4 + range_**-2) * np.cos(2 * np.pi * cycles).sum(axis=1)) ** -2
        return shape * (np.mean(periodogram / shape) if variance is None else variance / shape.mean())

    def deviance(range_):
        return np.mean(np.log(filter_at(range_)) + periodogram / filter_at(range_))

    assert deviance(filter_range) < min(map(deviance, np.geomspace(0.025, 10, 40))) + 2e-3
    gaps = (cycles[:, None] - cycles + 0.5) % 1 - 0.5
    kernel = np.exp(-np.sum(gaps**2, axis=2) / bandwidth**2)
    expected = filter_at(filter_range) * (kernel @ (periodogram / filter_at(filter_range))) / kernel[0].sum()
    np.testing.assert_allclose(found, expected.reshape(across, up)[:, : up // 2 + 1], rtol=1e-6)


def test_it_comes_close_to_kriging_with_the_true_covariance():
    field = example_field((48, 32), range=0.08, hidden=0.2, seed=5)
    found = embedding(bandwidth=0.07).fit(field.coords, field.values).predict(field.sites)
    among = 4 * np.exp(-cdist(field.coords, field.coords) / 0.08) + 0.1 * np.eye(len(field.coords))
    cross = 4 * np.exp(-cdist(field.coords, field.sites) / 0.08)
    designs = np.ones((len(field.coords), 1)), np.ones((len(field.sites), 1))
    mean, variance = dense.universal_kriging(among, cross, 4.1, *designs, field.values)
    assert np.mean((found.mean - mean) ** 2) < 0.08 * variance.mean()
    assert np.mean(found.sd**2) == pytest.approx(variance.mean(), rel=0.25)


def test_the_preconditioner_changes_the_work_and_the_seed_changes_the_result():
    poor, good, other = (
        embedding(solver_tolerance=1e-8, tolerance=0.2, burn_in=5, **settings).fit(FIELD.coords, FIELD.values)
        for settings in ({"neighbors": 2}, {}, {"seed": 1})
    )
    assert good.parameters["solver_steps"] < poor.parameters["solver_steps"]
    np.testing.assert_allclose(poor.predict(FIELD.sites).mean, good.predict(FIELD.sites).mean, atol=1e-5)
    assert np.abs(other.predict(FIELD.sites).mean - good.predict(FIELD.sites).mean).max() > 1e-3


@pytest.mark.parametrize(("units", "tolerance", "solves"), [(1.0, 1e-4, 1), (1e25, 1e-4, 1), (1.0, 2e-7, 2)])
def test_a_draw_in_single_precision_is_finished_in_double_if_need_be(monkeypatch, units, tolerance, solves):
    shape, rng = (30, 24), np.random.default_rng(0)
    cells = np.argwhere(rng.random((24, 20)) < 0.8)
    lags = np.hypot(np.fft.fftfreq(30)[:, None], np.fft.rfftfreq(24))
    values, draws = units * rng.normal(size=len(cells)), []
    for above, asked in ((np.inf, 1e-12), (0, tolerance)):
        monkeypatch.setattr(torus_module, "SINGLE_ABOVE", above)
        torus = torus_module.Torus(shape, cells, np.ones(2), 20, asked)
        torus.use(units**2 * 1e-2 / (2e-3 + lags**2) ** 2)
        draws.append(torus.impute(values, np.random.default_rng(1)) / units)
    np.testing.assert_allclose(*draws, atol=200 * tolerance)
    assert len(torus.steps) == solves


def test_running_out_of_iterations_is_reported():
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        model = embedding(burn_in=2, max_iterations=2).fit(FIELD.coords, FIELD.values)
    assert not model.converged


def test_sites_between_cells_or_beyond_the_margin_are_declined():
    with pytest.raises(UnsuitableDataError, match=r"between them \(the first is row 1\)"):
        fitted().predict([[0, 0], [STEP / 2, 0]])
    with pytest.raises(UnsuitableDataError, match="raise expansion"):
        fitted().predict([[-9 * STEP, 0]])
    assert embedding(expansion=2).fit(FIELD.coords, FIELD.values).predict([[-9 * STEP, 0]]).sd[0] > 1


def test_two_places_in_one_cell_are_declined():
    coords = np.vstack([FIELD.coords, FIELD.coords[100] + 1e-9])
    with pytest.raises(UnsuitableDataError, match="round the coordinates"):
        embedding().fit(coords, np.r_[FIELD.values, 10.0])
