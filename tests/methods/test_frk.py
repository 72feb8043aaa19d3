import dense
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError, KrigbenchWarning, UnsuitableDataError
from krigbench.contract_tests.designs import wide_gap
from krigbench.data.example import example_field
from krigbench.geometry import lonlat_of, unit_vectors

pytestmark = pytest.mark.xdist_group("frk")

FIELD = example_field((24, 16), nugget=0.3, seed=3)


def fit(**settings):
    return krigbench.method("frk", **settings).fit(FIELD.coords, FIELD.values)


@pytest.mark.parametrize("normalize", [True, False])
def test_prediction_is_simple_kriging_under_the_reported_model(normalize):
    model = fit(trend="linear", nugget=0.1, normalize=normalize, bounded=False)
    found, centres = model.parameters, model.basis.centres
    sites = np.vstack([FIELD.sites, FIELD.coords[::20]])

    def basis(points):
        scaled = np.hstack([cdist(points, c) / s for c, s in zip(centres, found["spacings"], strict=True)])
        rows = np.where(scaled < 1.5, (1 - (scaled / 1.5) ** 2) ** 2, 0)
        return rows / np.linalg.norm(rows, axis=1, keepdims=True) if normalize else rows

    def covariance(left, right):
        blocks = zip(centres, found["variances"], found["ranges"], strict=True)
        prior = block_diag(*(v * np.exp(-cdist(c, c) / r) for c, v, r in blocks))
        return basis(left) @ prior @ basis(right).T + found["fine_scale_variance"] * (cdist(left, right) == 0)

    intercept, *slopes = found["coefficients"].values()
    cross = covariance(FIELD.coords, sites)
    weights = np.linalg.solve(covariance(FIELD.coords, FIELD.coords) + 0.1 * np.eye(len(cross)), cross)
    mean = intercept + sites @ slopes + (FIELD.values - intercept - FIELD.coords @ slopes) @ weights
    variance = covariance(sites, sites).diagonal() - (weights * cross).sum(axis=0)
    prediction = model.predict(sites)
    assert found["fine_scale_variance"] > 0.1
    np.testing.assert_allclose(prediction.mean, mean)
    np.testing.assert_allclose(prediction.latent_sd**2, variance)
    np.testing.assert_allclose(prediction.sd**2, variance + 0.1)


def test_in_a_gap_the_prediction_is_kriging_with_the_noise_of_each_cell_multiplied_by_its_count():
    field = wide_gap()
    model = krigbench.method("frk", functions=80, tolerance=0.001).fit(field.coords, field.values)
    data, basis, found = model.data, model.basis, model.parameters["in_gaps"]
    sites = field.sites[np.abs(field.sites[:, 0] - 0.5) < 0.3]
    cells = np.floor(data.coords / (basis.spacings[-1] / 2) + 1e-6)
    noise = found["fine_scale_variance"] + model.parameters["nugget"]
    blocks = zip(basis.centres, found["variances"], found["ranges"], strict=True)
    prior = block_diag(*(v * np.exp(-cdist(c, c) / r) for c, v, r in blocks))
    own, other = basis(data.coords).toarray(), basis(sites).toarray()
    covariance = own @ prior @ own.T + noise * np.diag((cdist(cells, cells) == 0).sum(axis=1))
    weights = np.linalg.solve(covariance, cross := own @ prior @ other.T)
    level, prediction = found["coefficients"]["intercept"], model.predict(sites)
    np.testing.assert_allclose(prediction.mean, level + (data.values - level) @ weights)
    variance = np.diag(other @ prior @ other.T) - (weights * cross).sum(axis=0) + noise
    np.testing.assert_allclose(prediction.sd**2, variance)
    assert max(found["variances"]) <= 1.0001 * data.values.var() < max(model.parameters["variances"]) / 100


@pytest.mark.parametrize("name", ["frk", "rbk"])
def test_bounding_leaves_the_means_among_the_data_alone_and_has_no_jump_at_their_edge(name):
    line = np.column_stack([np.linspace(0, 0.2, 2001), np.full(2001, 0.5)])
    bounded, free = (
        krigbench.method(name, bounded=choice).fit(wide_gap().coords, wide_gap().values).predict(line)
        for choice in (True, False)
    )
    np.testing.assert_array_equal(bounded.mean[:1200], free.mean[:1200])
    assert max(np.abs(np.diff(part)).max() for part in (bounded.mean, bounded.sd)) < 0.05


def test_more_functions_come_closer_to_exact_kriging():
    own, cross = (4 * np.exp(-cdist(FIELD.coords, other) / 0.2) for other in (FIELD.coords, FIELD.sites))
    designs = (np.ones((count, 1)) for count in cross.shape)
    exact = dense.universal_kriging(own + 0.3 * np.eye(len(own)), cross, 4, *designs, FIELD.values)[0]
    few, many = (np.std(fit(functions=k, tolerance=0.1).predict(FIELD.sites).mean - exact) for k in (30, 300))
    assert many < 0.6 * few
    assert many < 0.25 * FIELD.values.std()


@pytest.mark.parametrize("structure", ["block_exponential", "unstructured", "identity"])
def test_a_global_field_is_recovered_at_the_poles_and_the_dateline(structure):
    rng = np.random.default_rng(0)
    coords = lonlat_of(rng.normal(size=(800, 3)))
    sites = np.array([[0, 90], [77, 90], [180, 10], [-180, 10], [0, -90]])

    def field(lonlat):
        return np.sin(2 * unit_vectors(lonlat)).sum(axis=1)

    model = krigbench.method("frk", geometry="sphere", structure=structure, functions=80, nugget=0.01)
    mean = model.fit(coords, field(coords) + 0.1 * rng.normal(size=800)).predict(sites).mean
    np.testing.assert_allclose(mean, field(sites), atol=0.25)
    np.testing.assert_allclose(mean[[0, 2]], mean[[1, 3]])


def test_omit_finest_touches_only_the_finest_lattice():
    whole, cut = (fit(omit_finest=box).basis.centres for box in (None, (0.45, 0.3, 9, 9)))
    np.testing.assert_array_equal(cut[1], whole[1])
    np.testing.assert_array_equal(cut[2], whole[2][(whole[2] <= [0.45, 0.3]).any(axis=1)])
    assert len(cut[2]) < len(whole[2])


def test_origin_moves_each_lattice_by_fractions_of_its_own_spacing():
    basis = fit(origin=(0.25, -0.4)).basis
    middle = (FIELD.coords.min(axis=0) + FIELD.coords.max(axis=0)) / 2
    for centres, spacing in zip(basis.centres, basis.spacings, strict=True):
        assert cdist(centres, [middle + spacing * np.array([0.25, -0.4])]).min() < 1e-12


@pytest.mark.parametrize("geometry", ["plane", "sphere"])
def test_a_random_origin_follows_the_seed_and_is_reported(geometry):
    def fitted(**settings):
        model = krigbench.method("frk", functions=60, geometry=geometry, **settings)
        return model.fit((FIELD.coords - 0.5) * [300, 150], FIELD.values)

    first, second = (fitted(origin="random", seed=seed) for seed in (1, 2))
    again = fitted(origin=first.parameters["origin"])
    np.testing.assert_array_equal(again.basis.centres[-1], first.basis.centres[-1])
    assert np.median(cdist(first.basis.centres[-1], second.basis.centres[-1]).min(axis=1)) > 1


def test_sites_beyond_the_basis_get_the_trend_and_a_warning():
    model = fit()
    with pytest.warns(KrigbenchWarning, match="1 of 2 sites lie beyond"):
        mean = model.predict([[50, 50], [0.5, 0.5]]).mean
    assert mean[0] == pytest.approx(model.parameters["in_gaps"]["coefficients"]["intercept"])


def test_running_out_of_iterations_is_reported():
    with pytest.warns(KrigbenchWarning, match="EM stopped at 2"):
        assert not fit(max_iterations=2).converged


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"omit_finest": (1, 0, 0, 1)}, InputError, "west below east"),
        ({"omit_finest": (-9, -9, 9, 9)}, InputError, "whole of the finest"),
        ({"omit_finest": (0, 0, 1, 1), "geometry": "sphere"}, InputError, "on the plane"),
        ({"functions": 10**6}, UnsuitableDataError, "GB.*latticekrig"),
    ],
)
def test_refusals(settings, error, message):
    with pytest.raises(error, match=message):
        fit(**settings)
