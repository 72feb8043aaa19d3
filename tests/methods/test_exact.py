import io
import shutil
import subprocess
import tracemalloc

import dense
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import krigbench
from krigbench import FitError, InputError, UnsuitableDataError, memory
from krigbench.data.example import example_field
from krigbench.geometry import EARTH_RADIUS_KM, unit_vectors
from krigbench.numerics.estimation import dense_fit

pytestmark = pytest.mark.xdist_group("exact")

FIELD = example_field((16, 12), nugget=0.8, seed=3)
FIXED = {"variance": 3.0, "range": 0.25, "nugget": 0.6}

GSTAT = """
if (!requireNamespace("gstat", quietly = TRUE) || !requireNamespace("sp", quietly = TRUE)) quit(status = 77)
data(meuse, meuse.grid, package = "sp")
model <- gstat::vgm(psill = 0.6, "Exp", range = 400, nugget = 0.05)
sites <- meuse.grid[c("x", "y", "dist")]
formulas <- list(constant = log(zinc) ~ 1, linear = log(zinc) ~ x + y, covariate = log(zinc) ~ sqrt(dist))
for (name in names(formulas)) {
  kriged <- gstat::krige(formulas[[name]], ~ x + y, meuse, meuse.grid, model, debug.level = 0)
  sites[paste0(name, c("_mean", "_variance"))] <- kriged[c("var1.pred", "var1.var")]
}
write.csv(meuse[c("x", "y", "dist", "zinc")], row.names = FALSE)
cat("\n")
write.csv(sites, row.names = FALSE)
"""


def fit(field=FIELD, **settings):
    return krigbench.method("exact", **settings).fit(field.coords, field.values)


def covariance(points, variance, range, nugget):
    return variance * np.exp(-cdist(points, points) / range) + nugget * np.eye(len(points))


@pytest.fixture(scope="module")
def meuse(tmp_path_factory):
    if shutil.which("Rscript") is None:
        pytest.skip("Rscript is not installed")
    script = tmp_path_factory.mktemp("gstat") / "meuse.R"
    script.write_text(GSTAT)
    done = subprocess.run(["Rscript", script], capture_output=True, text=True, timeout=120)
    if done.returncode == 77:
        pytest.skip("the R packages gstat and sp are not installed")
    assert done.returncode == 0, done.stderr
    return [pd.read_csv(io.StringIO(table)) for table in done.stdout.split("\n\n")]


@pytest.mark.parametrize("case", ["constant", "linear", "covariate"])
def test_agrees_with_gstat_on_the_meuse_data(meuse, case):
    samples, sites = meuse
    assert (len(samples), len(sites)) == (155, 3103)
    known, at_sites = (np.sqrt(table[["dist"]]) if case == "covariate" else None for table in meuse)
    trend = "linear" if case == "linear" else "constant"
    model = krigbench.method("exact", variance=0.6, range=400, nugget=0.05, trend=trend)
    model.fit(samples[["x", "y"]], np.log(samples["zinc"]), known)
    prediction = model.predict(sites[["x", "y"]], at_sites)
    np.testing.assert_allclose(prediction.mean, sites[f"{case}_mean"], rtol=0, atol=1e-8)
    np.testing.assert_allclose(prediction.sd**2, sites[f"{case}_variance"], rtol=0, atol=1e-8)


@given(st.integers(0, 99), st.floats(0.05, 3), st.sampled_from([0.0, 0.01, 2.0]))
def test_fixed_parameters_give_universal_kriging(seed, range_, nugget):
    rng = np.random.default_rng(seed)
    coords, sites, values = rng.random((25, 2)), rng.random((6, 2)), rng.normal(size=25)
    model = krigbench.method("exact", variance=2, range=range_, nugget=nugget, trend="linear")
    prediction = model.fit(coords, values).predict(sites)
    own, cross = covariance(coords, 2, range_, nugget), 2 * np.exp(-cdist(coords, sites) / range_)
    design, site_design = (np.column_stack([np.ones(len(at)), at]) for at in (coords, sites))
    mean, variance = dense.universal_kriging(own, cross, 2, design, site_design, values)
    np.testing.assert_allclose(prediction.mean, mean, atol=1e-8)
    np.testing.assert_allclose(prediction.latent_sd**2, variance, atol=1e-8)
    np.testing.assert_allclose(prediction.sd**2, variance + nugget, atol=1e-8)
    coefficients = list(model.parameters["coefficients"].values())
    np.testing.assert_allclose(coefficients, dense.gls(own, design, values), atol=1e-8)


@pytest.mark.parametrize("fixed", [(), ("variance",), ("range",), ("nugget",), ("variance", "nugget")])
def test_estimates_maximise_the_likelihood_with_any_parameters_fixed(fixed):
    given_ = {name: FIXED[name] for name in fixed}
    found, free = fit(**given_).parameters, [name for name in FIXED if name not in fixed]

    def loss(logs):
        own = covariance(FIELD.coords, **given_, **dict(zip(free, np.exp(logs), strict=True)))
        return -dense.log_likelihood(own, np.ones((len(own), 1)), FIELD.values)

    start = np.log([found[name] for name in free])
    assert {name: found[name] for name in fixed} == pytest.approx(given_)
    assert found["log_likelihood"] == pytest.approx(-loss(start))
    assert loss(start) - minimize(loss, start).fun < 1e-3


def test_the_guided_search_reaches_the_dense_maximum_in_few_factorisations(monkeypatch):
    field = example_field((38, 26), nugget=0.4)
    guided = fit(field).parameters
    monkeypatch.setattr(dense_fit, "GUIDED_ABOVE", np.inf)
    plain = fit(field).parameters
    assert guided["log_likelihood"] == pytest.approx(plain["log_likelihood"], abs=2e-3)
    assert guided["dense_evaluations"] <= 7 < plain["dense_evaluations"]


def test_traditional_kriging_of_bradley_et_al():
    values = 3 * np.sin(7 * FIELD.coords[:, 0]) + np.random.default_rng(0).normal(size=len(FIELD.values))
    model = krigbench.method("exact", trend="linear", trend_fit="ols", measurement_error=0.1)
    model.fit(FIELD.coords, values)
    variance, range_, nugget = (model.parameters[name] for name in FIXED)
    fine = model.parameters["fine_scale_variance"]
    assert fine == pytest.approx(nugget - 0.1) and fine > 0.1
    sites = np.vstack([FIELD.sites, FIELD.coords[:5]])
    design, site_design = (np.column_stack([np.ones(len(at)), at]) for at in (FIELD.coords, sites))
    beta = np.linalg.lstsq(design, values)[0]
    residuals = values - design @ beta

    def loss(logs):
        own = covariance(FIELD.coords, *np.exp(logs))
        return (np.linalg.slogdet(own)[1] + residuals @ np.linalg.solve(own, residuals)) / 2

    start = np.log([variance, range_, nugget])
    assert loss(start) - minimize(loss, start).fun < 1e-3
    distances = cdist(FIELD.coords, sites)
    cross = variance * np.exp(-distances / range_) + fine * (distances == 0)
    weights = np.linalg.solve(covariance(FIELD.coords, variance, range_, nugget), cross)
    prediction = model.predict(sites)
    np.testing.assert_allclose(prediction.mean, site_design @ beta + residuals @ weights)
    np.testing.assert_allclose(prediction.latent_sd**2, variance + fine - (weights * cross).sum(axis=0))
    np.testing.assert_allclose(prediction.sd**2 - prediction.latent_sd**2, 0.1)


def test_the_nugget_never_falls_below_the_measurement_error():
    assert fit(measurement_error=2.0).parameters["nugget"] == pytest.approx(2.0)
    with pytest.raises(InputError, match="part of the nugget"):
        fit(measurement_error=2.0, nugget=1.0)


def test_distances_on_the_sphere_are_chords():
    rng = np.random.default_rng(0)
    lonlat, values = rng.uniform([-180, -90], [180, 90], (40, 2)), rng.normal(size=30)
    model = krigbench.method("exact", geometry="sphere", variance=1, range=5000, nugget=0.1)
    points = EARTH_RADIUS_KM * unit_vectors(lonlat)
    both, ones = covariance(points, 1, 5000, 0.1), np.ones((40, 1))
    mean, _ = dense.universal_kriging(both[:30, :30], both[:30, 30:], 1, ones[:30], ones[30:], values)
    np.testing.assert_allclose(model.fit(lonlat[:30], values).predict(lonlat[30:]).mean, mean, atol=1e-8)


def test_too_many_points_are_declined_with_the_memory_and_an_alternative(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 64e9)
    rng = np.random.default_rng(0)
    with pytest.raises(UnsuitableDataError, match=r"120,000 points needs about 115 GB.*vecchia"):
        krigbench.method("exact").fit(rng.random((120_000, 2)), rng.normal(size=120_000))


def test_a_million_sites_are_predicted_in_bounded_memory():
    model = krigbench.method("exact", **FIXED).fit(FIELD.coords[:100], FIELD.values[:100])
    sites = np.indices((1000, 1000)).reshape(2, -1).T / 1000
    tracemalloc.start()
    try:
        mean = model.predict(sites).mean
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 250e6, "all the correlations at once would take 800 MB"
    np.testing.assert_allclose(mean[::9973], model.predict(sites[::9973]).mean)


def test_a_singular_covariance_is_reported_and_not_patched():
    with pytest.raises(FitError, match="larger nugget"):
        fit(variance=1, range=1e20, nugget=0)
