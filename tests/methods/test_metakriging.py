from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import ndtr, softmax

import krigbench
from krigbench import ConvergenceWarning, InputError, UnsuitableDataError, memory
from krigbench.data.example import example_field
from krigbench.methods.metakriging import method, subset
from krigbench.methods.metakriging.combine import inner_products, mixture_quantile, weiszfeld
from krigbench.methods.metakriging.lattice import Axis, explore
from krigbench.numerics.linalg import single

pytestmark = pytest.mark.xdist_group("metakriging")

FIELD = example_field((14, 10), nugget=0.3, seed=3)
FIXED = {"variance": 3.0, "range": 0.25, "nugget": 0.3}
# The prior of the trend is tight enough to pull on an intercept near 10.
PRIORS = {
    "variance_prior": (2, 2),
    "nugget_prior": (2, 0.1),
    "range_bounds": (0.05, 1.0),
    "coefficient_variance": 9.0,
    "trend": "linear",
}


def fit(field=FIELD, **settings):
    return krigbench.method("metakriging", **settings).fit(field.coords, field.values)


def plain_posterior(coords, values, sites, **fixed):
    """Weights, parameters, predictive means and predictive sds on a grid over every free parameter."""
    middles = (np.arange(16) + 0.5) / 16
    grids = {"variance": 0.4 * 150**middles, "range": 0.05 * 20**middles, "nugget": 0.008 * 400**middles}
    nodes = np.array(list(product(*([fixed[name]] if name in fixed else grids[name] for name in grids))))
    points, count = np.vstack([coords, sites]), len(coords)
    design, distances = np.column_stack([np.ones(len(points)), points]), cdist(points, points)
    logs, means, sds = [], [], []
    for variance, range_, nugget in nodes:
        joint = 9 * design @ design.T + variance * np.exp(-distances / range_) + nugget * np.eye(len(points))
        own, cross = joint[:count, :count], joint[:count, count:]
        solved = np.linalg.solve(own, np.column_stack([values, cross]))
        prior = -2 * np.log(variance) - 2 / variance - np.log(range_)
        prior += -2 * np.log(nugget) - 0.1 / nugget if nugget else 0
        logs.append(prior - (np.linalg.slogdet(own)[1] + values @ solved[:, 0]) / 2)
        means.append(solved[:, 0] @ cross)
        sds.append(np.sqrt(joint.diagonal()[count:] - (solved[:, 1:] * cross).sum(axis=0)))
    return softmax(logs), nodes, np.array(means), np.array(sds)


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"variance": 3.0},
        {"range": 0.25},
        {"nugget": 0.3},
        {"nugget": 0},
        {"variance": 3.0, "nugget": 0.3},
    ],
    ids=str,
)
def test_matches_a_mixture_of_plain_subset_posteriors(fixed):
    model, sites = fit(subsets=2, **PRIORS, **fixed), FIELD.sites[::6]
    prediction = model.predict(sites)
    design, levels = model.data.trend.design(sites), np.zeros((3, len(sites)))
    limits = np.array([prediction.interval()[0], prediction.mean, prediction.interval()[1]])
    for share, rows, part in zip(model.weights, model.members, model.subsets, strict=True):
        weights, nodes, means, sds = plain_posterior(
            model.data.coords[rows], model.data.values[rows], sites, **fixed
        )
        levels += share * weights @ ndtr((limits[:, None] - means) / sds)
        mean, variance = part.moments(sites, design)
        mean += design @ model.data.ols_coefficients
        sd = np.sqrt(weights @ (sds**2 + (means - weights @ means) ** 2))
        assert (np.abs(mean - weights @ means) < 0.02 * sd).all()
        np.testing.assert_allclose(np.sqrt(variance + part.nugget), sd, rtol=0.02)
        expected = weights @ nodes[:, [0, 2, 1]]
        spread = np.sqrt(weights @ (nodes[:, [0, 2, 1]] - expected) ** 2) + 1e-9
        assert (np.abs(part.means[-3:] - expected) < 0.06 * spread).all()
        assert (np.abs(part.atom_weights @ part.atoms[:, -3:] - expected) < 0.35 * spread).all()
    # Each subset's prediction is taken as normal, and on fifty points the true one is a little skewed.
    np.testing.assert_allclose(levels[1], 0.5, atol=0.015)
    np.testing.assert_allclose([levels[0], 1 - levels[2]], 0.025, atol=0.003)


def test_one_subset_with_fixed_parameters_and_a_vague_trend_is_exact_kriging():
    exact = krigbench.method("exact", **FIXED).fit(FIELD.coords, FIELD.values).predict(FIELD.sites)
    found = fit(**FIXED).predict(FIELD.sites)
    for part in "mean", "sd", "latent_sd":
        np.testing.assert_allclose(getattr(found, part), getattr(exact, part), atol=1e-3)


@pytest.mark.parametrize("largest_reweighting", [subset.LARGEST_REWEIGHTING, 0.01])
def test_neighbours_leave_the_full_posterior_nearly_unchanged(largest_reweighting, monkeypatch):
    monkeypatch.setattr(subset, "LARGEST_REWEIGHTING", largest_reweighting)
    field = example_field((32, 22), seed=1)
    sites = np.vstack([field.sites, [[3.0, -2.0]]])
    quick, full = fit(field), fit(field, neighbors=1000)
    assert full.parameters["guide_error"] < 1e-8 < quick.parameters["guide_error"]
    found, expected = quick.predict(sites), full.predict(sites)
    assert (np.abs(found.mean - expected.mean) < 0.01 * expected.sd).all()
    np.testing.assert_allclose(found.sd, expected.sd, rtol=0.02)
    for name in FIXED:
        assert quick.parameters[name] == pytest.approx(full.parameters[name], rel=0.02)
    np.testing.assert_allclose(quick.predict(sites[[5, 90]]).sd, found.sd[[5, 90]])


@pytest.mark.parametrize(
    ("fixed", "precision"), [({}, np.float32), ({"range": 1e3, "nugget": 0}, np.float64)]
)
def test_single_precision_changes_nothing_and_yields_to_double(fixed, precision, monkeypatch):
    expected = fit(subsets=2, **fixed).predict(FIELD.sites)
    monkeypatch.setattr(single, "SINGLE_ABOVE", 0)
    model = fit(subsets=2, **fixed)
    assert all(part.precision is precision for part in model.subsets)
    found = model.predict(FIELD.sites)
    np.testing.assert_allclose([found.mean, found.sd], [expected.mean, expected.sd], rtol=1e-4)


def test_the_lattice_interpolates_a_skewed_density():
    def log_density(at):
        return -8 * (at[..., 0] + np.exp(-at[..., 0])) - 20 * (at[..., 1] - 0.3 * at[..., 0]) ** 2

    lattice = explore(log_density, [Axis(1.0, 20)] * 2)
    positions, cells = lattice.draw(100, np.random.default_rng(0))
    assert (np.abs(positions - lattice.nodes[cells]) <= lattice.sides / 2).all()
    found = lattice.interpolate(lattice.log_densities[:, None], positions)[:, 0]
    np.testing.assert_allclose(found, log_density(positions), atol=0.03)


def test_a_poor_guide_is_reported(monkeypatch):
    monkeypatch.setattr(method, "LARGEST_GUIDE_ERROR", 0.01)
    with pytest.warns(ConvergenceWarning, match="raise neighbors"):
        assert not fit(example_field((20, 14)), neighbors=8).converged


def test_scaled_atoms_give_the_same_weights_in_any_units_and_raw_atoms_do_not():
    def weights(scale, units):
        model = krigbench.method("metakriging", subsets=3, atoms=20, atom_units=units, nugget=0)
        return model.fit(FIELD.coords * scale + 1e3, FIELD.values * scale).weights

    scaled = weights(1, "scaled")
    assert np.ptp(scaled) > 0.02
    np.testing.assert_allclose(weights(1e3, "scaled"), scaled, atol=1e-6)
    assert np.abs(weights(1e3, "raw") - weights(1, "raw")).max() > 0.01


def test_the_median_minimises_the_total_kernel_distance_and_discounts_an_outlier():
    rng = np.random.default_rng(0)
    atoms = rng.normal(size=(6, 20, 3)) + np.array([0, 0, 0, 0, 0, 8])[:, None, None]
    products = inner_products(atoms, np.full((6, 20), 1 / 20), 0.1)
    assert products[1, 2] == pytest.approx(np.exp(-0.1 * cdist(atoms[1], atoms[2]) ** 2).mean())

    def total(weights):
        return sum(np.sqrt(gap @ products @ gap) for gap in np.eye(6) - weights)

    weights, _ = weiszfeld(products)
    np.testing.assert_allclose(
        weights, softmax(minimize(lambda x: total(softmax(x)), np.zeros(6)).x), atol=2e-3
    )
    assert weights[5] < weights[:5].min() / 3


@given(st.integers(0, 99), st.integers(1, 8), st.floats(0.01, 0.99))
def test_mixture_quantiles_invert_the_distribution(seed, count, level):
    rng = np.random.default_rng(seed)
    weights, means, sds = rng.dirichlet(np.ones(count)), *rng.uniform(0.1, 5, (2, count, 4))
    found = mixture_quantile(level, weights, means, sds)
    np.testing.assert_allclose(weights @ ndtr((found - means) / sds), level, atol=1e-7)


@given(st.floats(-5, 5), st.floats(0.01, 1), st.floats(-0.9, 0.9))
def test_the_lattice_finds_the_moments_of_a_normal(centre, sd, correlation):
    root = np.array([[sd, 0], [correlation / 2, np.sqrt(1 - correlation**2) / 2]])
    lattice = explore(lambda x: -np.sum(np.linalg.solve(root, x - centre) ** 2) / 2, [Axis(1.0, 20)] * 2)
    standard = np.linalg.solve(root, (lattice.gauss_rule()[0] - centre).T)
    np.testing.assert_allclose(standard, [[-1, -1, 1, 1], [-1, 1, -1, 1]], atol=0.03)


def test_refusals(monkeypatch):
    with pytest.raises(InputError, match="least, greatest"):
        fit(range_bounds=(2, 1))
    with pytest.raises(UnsuitableDataError, match="too few for 50 subsets"):
        fit(subsets=50)
    monkeypatch.setattr(memory, "machine_bytes", lambda: 1e4)
    with pytest.raises(UnsuitableDataError, match="more subsets"):
        fit()
