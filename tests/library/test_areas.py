"""Means over blocks and polygons, and joint draws."""

import numpy as np
import pytest
import shapely
from dense_matern import conditional
from hypothesis import given
from hypothesis import strategies as st
from samples import COORDS, FIXED, SETTINGS, VALUES, cell_centres, fitted

import krigbench
from krigbench import InputError, UnsuitableDataError, features
from krigbench.areas import Polygons

pytestmark = pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")
LOW, HIGH = (0.2, 0.3), (0.6, 0.5)
BOX = shapely.box(*LOW, *HIGH)


@pytest.mark.parametrize("dense_up_to", [512, 0])
@pytest.mark.parametrize("name", ["exact", "vecchia"])
def test_a_lognormal_mean_has_the_dense_moments(name, dense_up_to, monkeypatch):
    monkeypatch.setattr(features, "MOST_DENSE_POINTS", dense_up_to)
    logs, joint = conditional(COORDS, np.log(VALUES), cell_centres(LOW, HIGH, 24), FIXED)
    means = np.exp(logs + (np.diag(joint) + FIXED["nugget"]) / 2)
    sd = np.sqrt(means @ np.expm1(joint) @ means) / len(means)
    model = krigbench.method(name, transform="log", **FIXED).fit(COORDS, VALUES)
    for found in model.predict_areas(BOX), model.predict([[0.4, 0.4]], block=(0.4, 0.2)):
        assert found.mean[0] == pytest.approx(means.mean(), abs=0.05 * sd)
        assert found.sd[0] == found.latent_sd[0] == pytest.approx(sd, rel=0.04)


@pytest.mark.parametrize("name", SETTINGS)
def test_draws_agree_with_the_margins_and_with_the_area(name):
    model, sites = fitted(name), cell_centres(LOW, HIGH, 12)
    points, area = model.predict(sites), model.predict_areas(BOX)
    new, field = (model.simulate(sites, 4000, latent=latent) for latent in (False, True))
    for level in 0.1, 0.5, 0.9:
        assert np.mean(new < points.quantile(level)) == pytest.approx(level, abs=0.015)
    assert np.abs((field.mean(axis=0) - points.mean) / points.latent_sd).max() < 0.08
    assert np.mean(field.std(axis=0) / points.latent_sd) == pytest.approx(1, abs=0.03)
    assert area.mean[0] == pytest.approx(points.mean.mean(), abs=0.1 * area.sd[0])
    assert area.sd[0] == pytest.approx(field.mean(axis=1).std(), rel=0.07)
    assert np.mean(field.mean(axis=1) > area.quantile(0.9)) == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize("name", SETTINGS)
def test_a_tiny_block_is_the_noise_free_field(name):
    sites = [[0.5, 0.5], [1.4, 0.2], COORDS[0]]
    points, blocks = fitted(name).predict(sites), fitted(name).predict(sites, block=1e-7)
    np.testing.assert_allclose([blocks.mean, blocks.sd], [points.mean, points.latent_sd], rtol=1e-4)


@pytest.mark.parametrize("nugget", [0.06, 0.0])
def test_exact_draws_have_the_dense_mean_and_covariance(nugget):
    sites, fixed = (
        np.vstack([cell_centres(LOW, HIGH, 2), [[3, 3], [3, 3], [-3, 3]], COORDS[:1]]),
        FIXED | {"nugget": nugget},
    )
    draws = krigbench.method("exact", **fixed).fit(COORDS, VALUES).simulate(sites, 20_000, seed=1)
    mean, joint = conditional(COORDS, VALUES, sites, fixed)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), joint + nugget * np.eye(len(sites)), rtol=0.04, atol=0.015)


def test_an_area_s_result_does_not_depend_on_the_others_or_on_how_it_is_given():
    model, others = fitted("vecchia"), [shapely.box(0, 0, 1, 1), shapely.box(0.1, 0.1, 0.5, 0.3)]
    alone, stray = model.predict_areas(BOX), shapely.GeometryCollection([BOX, shapely.Point(0, 0)])
    forms = [BOX.__geo_interface__, shapely.get_coordinates(BOX), shapely.MultiPolygon([BOX]), stray]
    together = model.predict_areas([*others, *forms]).rows(slice(2, None))
    np.testing.assert_allclose([together.mean, together.sd], np.repeat([alone.mean, alone.sd], 4, axis=1))
    collection = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": forms[0]}]}
    assert model.predict_areas(collection).sd == model.predict_areas(forms[1]).sd == alone.sd
    assert model.predict_areas([]).mean.shape == model.predict([], block=1).sd.shape == (0,)


@given(st.integers(0, 10**6), st.sampled_from([1, 1e-2, 1e-6]))
def test_the_points_of_any_polygon_have_its_area_and_its_centre(seed, thickness):
    rng = np.random.default_rng(seed)
    blob = shapely.multipoints(rng.random((8, 2))).buffer(0.2) - shapely.Point(0.5, 0.5).buffer(0.1)
    shape = shapely.affinity.rotate(shapely.affinity.scale(blob, 1, thickness), rng.uniform(0, 180))
    ((_, (coords,), (weights,)),) = Polygons(shape).batches(np.array([200.0]))
    assert weights.sum() == pytest.approx(shape.area) and 100 < len(weights) < 1500
    np.testing.assert_allclose(np.average(coords, 0, weights), shape.centroid.coords[0], atol=0.01)


def test_covariates_are_each_area_s_means():
    model = krigbench.method("exact", **FIXED).fit(COORDS, VALUES, {"w": COORDS[:, 0] ** 2})
    low, high = model.predict_areas([BOX, BOX], {"w": [0.0, 1.0]}).mean
    assert high - low == pytest.approx(model.parameters["coefficients"]["w"])
    with pytest.raises(InputError, match="lack the covariate 'w'"):
        model.predict_areas([BOX])


def test_on_the_sphere_points_count_by_their_area():
    lonlat = COORDS * [360, 180] - [0, 90]
    model = krigbench.method("exact", geometry="sphere", variance=1, range=2e4, nugget=0).fit(
        lonlat, lonlat[:, 1]
    )
    sites = cell_centres((300, 0), (360, 90), 40)
    expected = np.average(model.predict(sites).mean, weights=np.cos(np.radians(sites[:, 1])))
    assert model.predict_areas(shapely.box(-60, 0, 0, 90)).mean[0] == pytest.approx(expected, abs=0.2)
    assert model.predict([[360, 90]], block=10).mean[0] == pytest.approx(
        model.predict([[0, 86.7]]).mean[0], abs=0.3
    )


def test_constant_values_have_no_error():
    model = krigbench.method("vecchia").fit(COORDS, np.full(70, 3.0))
    area = model.predict_areas(BOX)
    np.testing.assert_allclose([*area.mean, *area.sd + 3, *model.simulate([[0, 0]], 2).ravel()], 3)


@pytest.mark.parametrize(
    ("polygon", "message"),
    [
        (shapely.Point(0, 0), "is a Point"),
        (None, "is missing or empty"),
        (shapely.Polygon(), "is missing or empty"),
        ([(0, 0), (1, 1), (1, 0), (0, 1)], "is not valid: Self-intersection"),
        ([(0, 0), (1, 1)], "is neither"),
        ("fields.shp", "is neither"),
    ],
)
def test_a_bad_polygon_is_named(polygon, message):
    with pytest.raises(InputError, match=rf"polygon 1 \(counted from 0\) {message}"):
        fitted("exact").predict_areas([BOX, polygon])


@pytest.mark.parametrize("block", [0, (1, -1), (1, 2, 3), np.nan, "wide"])
def test_a_bad_block_is_refused(block):
    with pytest.raises(InputError, match="block must be"):
        fitted("exact").predict([[0, 0]], block=block)


def test_a_method_without_a_feature_names_one_that_has_it(tmp_path):
    model = krigbench.method("spline").fit(COORDS, VALUES)
    for use in (
        lambda: model.predict([[0, 0]], block=1),
        lambda: model.predict_areas(BOX),
        lambda: model.simulate([[0, 0]]),
        lambda: model.save(tmp_path / "model"),
        model.leave_one_out,
        model.diagnose,
    ):
        with pytest.raises(UnsuitableDataError, match=r"spline cannot give .* 'vecchia'"):
            use()
    assert list(tmp_path.iterdir()) == []
