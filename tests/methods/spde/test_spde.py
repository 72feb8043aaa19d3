import itertools

import numpy as np
import pytest
from dense import log_likelihood, universal_kriging
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from scipy import special, stats
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError, KrigbenchWarning, UnsuitableDataError
from krigbench.contract_tests.designs import design
from krigbench.covariance import matern
from krigbench.data.example import example_field
from krigbench.errors import ConvergenceWarning
from krigbench.geometry import EARTH_RADIUS_KM, lonlat_of, unit_vectors
from krigbench.methods.spde.hyperparameters import Hyperparameters
from krigbench.methods.spde.integration import composite_design
from krigbench.methods.spde.latent import LatentModel
from krigbench.methods.spde.mesh import finite_elements
from krigbench.methods.spde.unresolved import markov_semivariance

pytestmark = [
    pytest.mark.xdist_group("spde"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

FIELD = example_field((24, 16), hidden=0.25, range=0.25, nugget=0.2, seed=1)
RNG = np.random.default_rng(0)
COORDS, SITES = RNG.random((70, 2)), RNG.uniform(0.1, 0.9, (15, 2))
VALUES = np.sin(6 * COORDS[:, 0]) + np.cos(5 * COORDS[:, 1]) + 0.3 * RNG.normal(size=70)
FIXED = {"variance": 1.3, "range": 0.3, "nugget": 0.1}
SMALL = {"spacing": 0.15, "unresolved_variance": False}


def spde(coords=COORDS, values=VALUES, **settings):
    return krigbench.method("spde", **settings).fit(coords, values)


class Dense:
    """The same model on the same mesh, with covariance matrices."""

    def __init__(self, model):
        mesh, self.data, self.order = model.domain.mesh, model.data, model.settings.order
        mass, stiffness = finite_elements(mesh.vertices, mesh.triangles)
        self.c, self.g = np.diag(mass), stiffness.toarray()
        self.g2 = self.g @ (self.g / mass[:, None])
        self.a, self.b = (mesh.basis(*mesh.locate(at)).toarray() for at in (self.data.coords, SITES))

    def covariances(self, variance, range, nugget):
        kappa = 1 / range
        if self.order == 2:
            precision = (kappa**4 * self.c + 2 * kappa**2 * self.g + self.g2) / (4 * np.pi * kappa**2)
        else:
            precision = 15 / 16 * kappa**4 * self.c + 15 / 8 * kappa**2 * self.g + 15 / 128 * self.g2
            precision /= 2 * np.pi * kappa**2
        both, n = np.vstack([self.a, self.b]), len(self.a)
        joint = variance * both @ np.linalg.solve(precision, both.T)
        return joint[:n, :n] + nugget * np.eye(n), joint[:n, n:], np.diag(joint)[n:]

    def predict(self, **parameters):
        design = self.data.trend.design(SITES)
        return universal_kriging(*self.covariances(**parameters), self.data.design, design, self.data.values)

    def log_marginal(self, **parameters):
        covariance, design = self.covariances(**parameters)[0], self.data.design
        spread = np.linalg.slogdet(design.T @ np.linalg.solve(covariance, design))[1]
        return log_likelihood(covariance, design, self.data.values) - spread / 2


PRIORS = {"variance_prior": (1, 0.7), "range_prior": (0.3, 0.5), "nugget_prior": (2, 0.1)}


def log_posterior(dense, logs):
    prior = stats.norm.logpdf(logs[:2], np.log([1, 0.3]), [0.7, 0.5]).sum()
    prior += stats.invgamma.logpdf(np.exp(logs[2]), 2, scale=0.1) + logs[2]
    return prior + dense.log_marginal(**dict(zip(FIXED, np.exp(logs), strict=True)))


@pytest.mark.parametrize(("order", "nugget"), [(1.5, 0.1), (2, 0.1), (1.5, 0.0)])
def test_matches_the_dense_form_of_its_model(order, nugget):
    fixed = FIXED | {"nugget": nugget}
    model = spde(order=order, trend="linear", **fixed, **SMALL)
    dense, prediction = Dense(model), model.predict(SITES)
    mean, variance = dense.predict(**fixed)
    np.testing.assert_allclose(prediction.mean, mean, atol=1e-7)
    np.testing.assert_allclose(prediction.latent_sd**2, variance, atol=1e-7)
    np.testing.assert_allclose(prediction.sd**2, variance + nugget, atol=1e-7)
    expected = log_likelihood(dense.covariances(**fixed)[0], model.data.design, model.data.values)
    assert model.parameters["log_likelihood"] == pytest.approx(expected)


@pytest.mark.parametrize("fixed", [{}, {"range": 0.2}, {"variance": 2.0, "nugget": 0.05}])
def test_estimates_are_the_mode_of_the_dense_posterior(fixed):
    model = spde(trend="linear", **PRIORS, **SMALL, **fixed)
    assert model.converged and fixed.items() <= model.parameters.items()
    dense, mode = Dense(model), np.log([model.parameters[name] for name in FIXED])
    for name, step in zip(FIXED, 0.15 * np.eye(3), strict=True):
        if name not in fixed:
            assert max(log_posterior(dense, mode + s) for s in (step, -step)) < log_posterior(dense, mode)


@hypothesis_settings(max_examples=10)
@given(st.sampled_from([(1.5, 0), (2, 2)]), st.sampled_from([None, 0.0]), st.integers(0, 99))
def test_gradient_matches_finite_differences(form, nugget, seed):
    settings = {"order": form[0], "range_degree": form[1], "variance_degree": 2, "trend": "linear"}
    model = spde(**settings, **FIXED | {"nugget": nugget}, spacing=0.15, max_iterations=1)
    hyper = Hyperparameters(model.data, model.domain, model.settings)
    latent = LatentModel(model.data, model.domain, hyper, form[0])
    shift, direction = np.random.default_rng(seed).normal(0, 0.3, (2, len(hyper.start)))
    theta = hyper.start + shift
    slope = (latent.condition(theta + 1e-3 * direction) - latent.condition(theta - 1e-3 * direction)) / 2e-3
    latent.condition(theta)
    gradient, information = latent.derivatives()
    assert (gradient + hyper.log_prior(theta)[1]) @ direction == pytest.approx(slope, rel=1e-3, abs=1e-3)
    assert direction @ information @ direction > 0


def test_composite_design_matches_integration_on_a_fine_grid():
    settings = {"order": 2, "variance": 1.0, "trend": "linear", "spacing": 0.25, "unresolved_variance": False}
    model = spde(**settings, **PRIORS)
    dense, mode = Dense(model), np.log([model.parameters[name] for name in FIXED])
    grid = mode + [(0, *shift) for shift in itertools.product(np.linspace(-1, 1, 11), repeat=2)]
    weights = np.exp([log_posterior(dense, logs) for logs in grid])
    weights /= weights.sum()
    moments = np.array([dense.predict(**dict(zip(FIXED, np.exp(logs), strict=True))) for logs in grid])
    mean = weights @ moments[:, 0]
    sd = np.sqrt(weights @ (moments[:, 1] + (moments[:, 0] - mean) ** 2 + np.exp(grid[:, 2:])))
    plug_in = model.predict(SITES)
    for threads in (1, 2):
        with krigbench.limit_threads(threads):
            mixed = spde(**settings, **PRIORS, integration="ccd").predict(SITES)
        assert np.abs(mixed.mean - mean).max() < 0.3 * np.abs(plug_in.mean - mean).max()
        assert np.abs(mixed.sd - sd).max() < 0.3 * np.abs(plug_in.sd - sd).max()


@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 5, 12, 16])
def test_composite_design_has_the_moments_of_a_standard_normal(dimension):
    points, weights = composite_design(dimension)
    assert weights.sum() == pytest.approx(1)
    np.testing.assert_allclose(weights @ points, 0, atol=1e-12)
    np.testing.assert_allclose(points.T @ (weights[:, None] * points), np.eye(dimension), atol=1e-12)


def matern_kriging(points, values, sites, smoothness, variance, range, nugget):
    def covariance(one, other):
        return variance * matern(cdist(one, other), range, smoothness)

    ones = np.ones((len(points), 1)), np.ones((len(sites), 1))
    system = covariance(points, points) + nugget * np.eye(len(points))
    mean, latent = universal_kriging(system, covariance(points, sites), variance, *ones, values)
    return mean, np.sqrt(latent)


@pytest.mark.parametrize(("order", "tolerance"), [(2, 0.03), (1.5, 0.2)])
def test_a_fine_mesh_approaches_matern_kriging(order, tolerance):
    fixed = FIXED | {"range": 0.15}
    prediction = spde(order=order, spacing=0.015, **fixed).predict(SITES)
    mean, sd = matern_kriging(COORDS, VALUES, SITES, order - 1, **fixed)
    np.testing.assert_allclose(prediction.mean, mean, atol=tolerance)
    np.testing.assert_allclose(prediction.latent_sd, sd, atol=tolerance)


@pytest.mark.parametrize("height", [-1, 0.85], ids=["globe", "polar cap"])
def test_the_sphere_matches_matern_kriging_at_the_pole_and_the_dateline(height):
    rng = np.random.default_rng(1)
    coords = np.column_stack(
        [rng.uniform(-180, 180, 150), np.degrees(np.arcsin(rng.uniform(height, 1, 150)))]
    )
    sites = np.array([[0, 90], [180, 70], [-179.5, 65], [179.5, 65], [40, 75.0]])
    points, targets = (EARTH_RADIUS_KM * unit_vectors(at) for at in (coords, sites))
    values = np.sin(points[:, 0] / 1500) + np.cos(points[:, 1] / 2000)
    fixed = {"variance": 1.0, "range": 1200.0, "nugget": 0.1}
    model = spde(coords, values, geometry="sphere", order=2, spacing=250, **fixed)
    assert model.data.frame.regional == (height > 0)
    np.testing.assert_allclose(np.linalg.norm(model.domain.points, axis=1), EARTH_RADIUS_KM)
    mean, sd = matern_kriging(points, values, targets, 1, **fixed)
    np.testing.assert_allclose(model.predict(sites).mean, mean, atol=0.03)
    np.testing.assert_allclose(model.predict(sites).latent_sd, sd, atol=0.04)
    assert np.isfinite(model.predict([[0, -90]]).sd).all()


def test_a_variance_that_grows_northwards_is_recovered():
    rng = np.random.default_rng(2)
    points = rng.normal(size=(500, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    field = np.linalg.cholesky(matern(cdist(points, points), 0.3, 1)) @ rng.normal(size=500)
    values = np.exp(points[:, 2]) * field + 0.05 * rng.normal(size=500)
    model = spde(lonlat_of(points), values, geometry="sphere", order=2, variance_degree=1, range_degree=1)
    slope = np.polyfit(model.domain.points[:, 2] / EARTH_RADIUS_KM, np.log(model.local_variance), 1)[0]
    assert model.converged and slope == pytest.approx(2, abs=0.6)


def test_every_cell_of_a_grid_is_a_vertex():
    model = spde(FIELD.coords, FIELD.values, **FIXED)
    cells = np.vstack([FIELD.coords, FIELD.sites])
    assert cdist(cells, model.domain.mesh.vertices).min(axis=1).max() < 1e-12
    assert len(cells) < model.parameters["vertices"] < 2 * len(cells)


def test_predictions_fade_to_the_trend_beyond_the_mesh():
    sites = np.column_stack([np.r_[np.linspace(1, 3, 200), 1e6], np.full(201, 0.5)])
    model = spde(**FIXED)
    prediction, (mean, sd) = model.predict(sites), matern_kriging(COORDS, VALUES, sites, 0.5, **FIXED)
    np.testing.assert_allclose(prediction.mean, mean, atol=0.3)
    np.testing.assert_allclose(prediction.latent_sd, sd, rtol=0.25)
    assert np.abs(np.diff(prediction.mean)).max() < 0.05
    assert prediction.mean[-1] == pytest.approx(model.parameters["coefficients"]["intercept"])


def test_variance_survives_between_vertices_and_between_distant_clusters():
    coords = np.vstack([COORDS, COORDS + 100])
    fixed = FIXED | {"nugget": 0.0}
    model = spde(coords, np.r_[VALUES, VALUES], **fixed)
    middle = model.domain.mesh.vertices[[cdist([[50, 50]], model.domain.mesh.vertices).argmin()]]
    sites = np.vstack([SITES, middle])
    sd = matern_kriging(coords, np.r_[VALUES, VALUES], sites, 0.5, **fixed)[1]
    np.testing.assert_allclose(model.predict(sites).sd, sd, rtol=0.3)


def test_the_markov_semivariance_is_the_transform_of_the_precisions_spectrum():
    k = np.geomspace(1e-3, 1e4, 200_000)
    spectrum = 1 / (15 / 16 + 15 / 8 * k**2 + 15 / 128 * k**4)
    for h in 0.05, 0.5, 3.0:
        expected = np.trapezoid(k * spectrum * (1 - special.j0(k * h)), k)
        assert markov_semivariance(np.array(h)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "settings", [{}, {"spacing": 0.08}, {"spacing": 0.15}, {"nugget": 0}, {"nugget": 0.01, "spacing": 0.08}]
)
def test_scattered_points_are_covered_at_the_stated_rate(settings):
    covered = []
    for field in (design("scattered", on_grid=False, seed=seed) for seed in range(3)):
        model = spde(field.coords, field.values, **settings)
        prediction = model.predict(field.sites)
        covered.append(np.abs(prediction.mean - field.truth) < 1.96 * prediction.sd)
        nugget = settings.get("nugget", model.parameters["nugget"])
        np.testing.assert_allclose(prediction.sd**2 - prediction.latent_sd**2, nugget, atol=1e-12)
    # Held to no nugget at all, the fit takes the field's slight noise for roughness.
    assert 0.93 < np.mean(covered) < (0.98 if settings == {"nugget": 0} else 0.97)


def test_what_a_coarse_mesh_misses_is_taken_out_of_the_nugget():
    field = design("scattered", on_grid=False)
    split, whole = (
        spde(field.coords, field.values, spacing=0.1, unresolved_variance=choice).parameters
        for choice in (True, False)
    )
    assert split["nugget"] + split["unresolved_variance"] == pytest.approx(whole["nugget"])
    assert split["nugget"] < 0.9 * whole["nugget"]


@pytest.mark.parametrize("geometry", ["plane", "sphere"])
def test_a_distant_outlier_hardly_changes_the_fit_to_a_cluster(geometry):
    coords, sites = COORDS / 10, SITES / 10
    fixed = FIXED | {"range": 0.03 if geometry == "plane" else 3.0, "geometry": geometry}
    alone = spde(coords, **fixed).predict(sites)
    joined = spde(np.vstack([coords, [150, 60]]), np.r_[VALUES, 0], **fixed).predict(sites)
    np.testing.assert_allclose(joined.mean, alone.mean, atol=0.15)


def test_refusals_and_warnings():
    with pytest.raises(InputError, match=r"order must be 1\.5 or 2"):
        spde(order=1.7)
    with pytest.raises(InputError, match="needs order=2"):
        spde(range_degree=1)
    with pytest.raises(InputError, match="each datum must be a vertex"):
        spde(nugget=0, cutoff=0.2)
    with pytest.raises(UnsuitableDataError, match="larger spacing"):
        spde(spacing=1e-6)
    with pytest.warns(KrigbenchWarning, match="shorter than the mesh"):
        spde(spacing=0.3, range=0.05)
    with pytest.warns(ConvergenceWarning, match="stopped after 1 steps"):
        assert not spde(max_iterations=1, variance=100.0).converged
