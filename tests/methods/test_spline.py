import shutil
import subprocess

import numpy as np
import pytest
from dense import universal_kriging
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import xlogy

import krigbench
from krigbench import ConvergenceWarning, FitError, InputError, UnsuitableDataError
from krigbench.methods.spline import guided, method

pytestmark = pytest.mark.xdist_group("spline")

RNG = np.random.default_rng(0)
COORDS, SITES = RNG.uniform(0, [20, 13], (60, 2)), RNG.uniform(0, [20, 13], (15, 2))
HEIGHT, SITE_HEIGHT = RNG.normal(size=60), RNG.normal(size=15)
VALUES = np.sin(COORDS[:, 0] / 3) * np.cos(COORDS[:, 1] / 4) + 0.5 * HEIGHT + RNG.normal(0, 0.15, 60)

TPS_SCRIPT = """
if (!requireNamespace("fields", quietly = TRUE)) quit(status = 77)
data <- as.matrix(read.table("data.txt"))
sites <- as.matrix(read.table("sites.txt"))
fit <- fields::Tps(data[, 1:2], data[, 4], Z = data[, 3], lambda = scan("lambda.txt", quiet = TRUE),
                   scale.type = "unscaled", give.warnings = FALSE)
mean <- predict(fit, sites[, 1:2], Z = sites[, 3, drop = FALSE])
writeLines(format(c(fit$eff.df, mean), digits = 16), "result.txt")
"""


def plain_spline(coords, height, values, sites, site_height, penalty):
    """Universal kriging with the generalised covariance h² log h."""
    among, cross = (xlogy(cdist(coords, other) ** 2, cdist(coords, other)) for other in (coords, sites))
    design = np.column_stack([np.ones(len(coords)), coords, height])
    site_design = np.column_stack([np.ones(len(sites)), sites, site_height])
    return universal_kriging(among + penalty * np.eye(len(coords)), cross, 0, design, site_design, values)[0]


def refitted_error(coords, penalty):
    errors = [
        plain_spline(coords[~out], HEIGHT[~out], VALUES[~out], coords[out], HEIGHT[out], penalty)
        - VALUES[out]
        for out in np.eye(len(coords), dtype=bool)
    ]
    return np.sqrt(np.mean(np.square(errors)))


def fit(coords=COORDS, **chosen):
    return krigbench.method("spline", **chosen).fit(coords, VALUES, {"height": HEIGHT})


@pytest.mark.parametrize("trend", ["constant", "linear"])
@pytest.mark.parametrize("penalty", [0, 0.3, 500])
def test_it_is_kriging_with_the_thin_plate_covariance(penalty, trend):
    found = fit(penalty=penalty, trend=trend).predict(SITES, {"height": SITE_HEIGHT}).mean
    np.testing.assert_allclose(
        found, plain_spline(COORDS, HEIGHT, VALUES, SITES, SITE_HEIGHT, penalty), atol=1e-8
    )


@pytest.mark.parametrize("replicates", [0, 3])
def test_the_penalty_minimises_the_error_of_real_refits(replicates):
    coords = COORDS.copy()
    coords[:replicates] = coords[replicates : 2 * replicates]
    found = fit(coords).parameters
    least = refitted_error(coords, found["penalty"])
    assert found["leave_one_out_rmse"] == pytest.approx(least)
    assert all(
        least < refitted_error(coords, found["penalty"] * factor) for factor in (0.01, 0.95, 1.05, 100)
    )


@pytest.mark.parametrize("penalty", [0, 0.3, 1e13])
def test_a_cholesky_factor_gives_what_the_eigenvectors_do(penalty, monkeypatch):
    expected = fit(penalty=penalty)
    monkeypatch.setattr(method, "GUIDED_ABOVE", 0)
    found = fit(penalty=penalty)
    for name in "degrees_of_freedom", "leave_one_out_rmse", "coefficients":
        assert found.parameters[name] == pytest.approx(expected.parameters[name])
    np.testing.assert_allclose(
        *(model.predict(SITES, {"height": SITE_HEIGHT}).mean for model in (found, expected))
    )


def coarse_patches(patch):
    """So coarse that their own choice of penalty is far off."""
    patch.setattr(method, "GUIDED_ABOVE", 0)
    for name, size in {"PATCH": 16, "SINGLE": 16, "NEAR": 32, "FAR_GROUP": 16}.items():
        patch.setattr(guided, name, size)


@pytest.mark.filterwarnings("ignore:the fit is nearly all nugget")
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.floats(0.1, 1), st.integers(0, 30))
def test_the_guided_search_finds_the_same_penalty(seed, noise, replicates):
    rng = np.random.default_rng(seed)
    coords = rng.random((250, 2))
    coords[:replicates] = coords[replicates : 2 * replicates]
    data = coords, np.sin(7 * coords[:, 0]) + rng.normal(0, noise, 250), {"lone": np.eye(250)[100]}
    expected = krigbench.method("spline").fit(*data).parameters
    with pytest.MonkeyPatch.context() as patch:
        coarse_patches(patch)
        model = krigbench.method("spline").fit(*data)
    assert model.converged
    assert model.parameters["penalty"] == pytest.approx(expected["penalty"], rel=0.05)
    assert model.parameters["leave_one_out_rmse"] == pytest.approx(expected["leave_one_out_rmse"], rel=1e-4)


def test_the_guided_solver_hides_no_failure(monkeypatch):
    coarse_patches(monkeypatch)
    with pytest.raises(FitError, match="too close together"):
        krigbench.method("spline", penalty=0).fit(np.vstack([COORDS[:-1], COORDS[0] + 1e-10]), VALUES)
    monkeypatch.setattr(guided, "MOST_ROUNDS", 1)
    with pytest.warns(ConvergenceWarning, match="had not settled"):
        fit()


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R, with the package fields")
def test_it_matches_tps_of_the_r_package_fields(tmp_path):
    model = fit()
    np.savetxt(tmp_path / "data.txt", np.column_stack([COORDS, HEIGHT, VALUES]))
    np.savetxt(tmp_path / "sites.txt", np.column_stack([SITES, SITE_HEIGHT]))
    # The radial function of fields is h² log h / (8 pi).
    np.savetxt(tmp_path / "lambda.txt", [model.parameters["penalty"] / (8 * np.pi)])
    (tmp_path / "tps.R").write_text(TPS_SCRIPT)
    run = subprocess.run(["Rscript", "tps.R"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    if run.returncode == 77:
        pytest.skip("needs the R package fields")
    assert run.returncode == 0, run.stderr
    freedom, *mean = np.loadtxt(tmp_path / "result.txt")
    assert model.parameters["degrees_of_freedom"] == pytest.approx(freedom)
    np.testing.assert_allclose(model.predict(SITES, {"height": SITE_HEIGHT}).mean, mean, atol=1e-8)


def test_a_huge_penalty_leaves_the_least_squares_plane():
    beta = np.linalg.lstsq(np.column_stack([np.ones(60), COORDS, HEIGHT]), VALUES)[0]
    expected = dict(zip(["intercept", "x", "y", "height"], beta, strict=True))
    assert fit(penalty=1e13).parameters["coefficients"] == pytest.approx(expected, abs=1e-7)


def test_a_coordinate_given_again_as_a_covariate_changes_nothing():
    plain = krigbench.method("spline", penalty=2).fit(COORDS, VALUES).predict(SITES)
    model = krigbench.method("spline", penalty=2).fit(COORDS, VALUES, {"latitude": COORDS[:, 1]})
    np.testing.assert_allclose(model.predict(SITES, {"latitude": SITES[:, 1]}).mean, plain.mean, atol=1e-9)


def test_refusals():
    with pytest.raises(UnsuitableDataError, match=r"120,000 points needs.*GB.*vecchia"):
        krigbench.method("spline").fit(RNG.uniform(size=(120_000, 2)), RNG.normal(size=120_000))
    with pytest.raises(UnsuitableDataError, match="raise max_points from 59"):
        fit(max_points=59)
    with pytest.raises(InputError, match="more distinct places than the 5 terms"):
        krigbench.method("spline").fit(COORDS[:5], VALUES[:5], {"a": HEIGHT[:5], "b": HEIGHT[5:10]})
    with pytest.raises(FitError, match="too close together"):
        krigbench.method("spline", penalty=0).fit(np.vstack([COORDS[:-1], COORDS[0] + 1e-10]), VALUES)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(angle=st.floats(0, 6.3), slope=st.floats(-50, 50))
def test_turning_the_map_and_adding_a_plane_changes_only_that(angle, slope):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    before = krigbench.method("spline", penalty=1).fit(COORDS, VALUES).predict(SITES)
    model = krigbench.method("spline", penalty=1).fit(COORDS @ turn, VALUES + slope * COORDS[:, 0])
    np.testing.assert_allclose(model.predict(SITES @ turn).mean, before.mean + slope * SITES[:, 0], atol=1e-7)
