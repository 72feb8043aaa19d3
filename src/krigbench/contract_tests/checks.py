"""What every method promises with its default settings. Each test takes the `name` of a method."""

import json
import warnings
from functools import cache
from typing import Any

import numpy as np
import pytest

import krigbench
from krigbench import InputError, KrigbenchWarning, Method, Prediction, UnsuitableDataError, memory
from krigbench.arrays import Floats
from krigbench.contract_tests.designs import design, wide_gap
from krigbench.data.example import Example, example_field
from krigbench.geometry import unit_vectors
from krigbench.registry import method_class

pytestmark = pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")

FIELD = example_field((24, 16), hidden=0.25, range=0.25, nugget=0.2, seed=1)
SPREAD = FIELD.values.std()
# The least and the most that 95% intervals may cover. The limits are closest on scattered points, because
# the other designs have their sites in gaps, where errors come in patches and chance counts for more.
COVERAGE = {"grid": (0.9, 0.99), "scattered": (0.9, 0.98), "clustered": (0.8, 0.98), "striped": (0.8, 0.98)}
# Gapfill's interval has no noise term, and covered 0.44 of the simulated data in Heaton et al. (2019).
# It has a lower limit of its own, and must warn.
NARROW_BY_DESIGN = {"gapfill": 0.25}


def run(
    name: str,
    coords: Any = FIELD.coords,
    values: Any = FIELD.values,
    sites: Any = FIELD.sites,
    **settings: Any,
) -> Prediction:
    return krigbench.method(name, **settings).fit(coords, values).predict(sites)


@cache
def baseline(name: str) -> tuple[Method[Any], Prediction]:
    model = krigbench.method(name).fit(FIELD.coords, FIELD.values)
    return model, model.predict(FIELD.sites)


def assert_same(
    found: Prediction, expected: Prediction, tolerance: float, scale: float = 1.0, shift: float = 0.0
) -> None:
    np.testing.assert_allclose((found.mean - shift) / scale, expected.mean, rtol=0, atol=tolerance * SPREAD)
    if expected.sd is not None:
        assert found.sd is not None
        np.testing.assert_allclose(found.sd / scale, expected.sd, rtol=0, atol=tolerance * SPREAD)


def assert_useful(prediction: Prediction, truth: Floats = FIELD.truth) -> None:
    assert np.sqrt(np.mean((prediction.mean - truth) ** 2)) < 0.95 * truth.std()


def test_output_has_the_promised_form(name: str) -> None:
    model, prediction = baseline(name)
    assert (prediction.sd is not None) == model.has_sd
    assert (prediction.latent_sd is not None) == model.has_latent_sd
    for part in (prediction.mean, prediction.sd, prediction.latent_sd):
        assert part is None or (part.shape == FIELD.truth.shape and np.isfinite(part).all())
    if prediction.sd is not None:
        lower, upper = prediction.interval(0.95)
        assert (prediction.sd >= 0).all() and (lower <= upper).all()
    if prediction.latent_sd is not None:
        assert prediction.sd is not None and (prediction.latent_sd <= prediction.sd + 1e-12).all()
    assert model.converged
    assert json.loads(json.dumps(model.parameters, allow_nan=False))
    assert model.predict(np.empty((0, 2))).mean.shape == (0,)


def test_settings_are_documented_and_checked(name: str) -> None:
    assert method_class(name).title
    assert all(field.description for field in method_class(name).settings_type.model_fields.values())
    with pytest.raises(InputError, match="did you mean 'trend'"):
        krigbench.method(name, trnd="linear")


def assert_accurate_and_calibrated(name: str, pattern: str) -> None:
    field = design(pattern, on_grid=method_class(name).needs_grid)
    model = krigbench.method(name).fit(field.coords, field.values)
    prediction = model.predict(field.sites)
    assert error_over_that_of_the_mean(prediction, field) < 0.9
    assert not [text for text in model.warnings if "range of the data" in text]
    if prediction.sd is None:
        return
    lower, upper = prediction.interval(0.95)
    covered = np.mean((lower <= field.truth) & (field.truth <= upper))
    least, most = COVERAGE[pattern]
    assert covered <= most
    assert np.mean(prediction.sd) < 1.6 * np.sqrt(np.mean((prediction.mean - field.truth) ** 2))
    if name in NARROW_BY_DESIGN:
        assert covered >= NARROW_BY_DESIGN[name] and any("cover far less" in text for text in model.warnings)
    else:
        assert covered >= least


def error_over_that_of_the_mean(prediction: Prediction, field: Example) -> float:
    own, plain = (np.linalg.norm(guess - field.truth) for guess in (prediction.mean, field.values.mean()))
    return float(own / plain)


def test_accuracy_and_coverage_on_a_simulated_field(name: str) -> None:
    assert_accurate_and_calibrated(name, "grid")


@pytest.mark.parametrize("pattern", ["scattered", "clustered", "striped"])
def test_accuracy_and_coverage_on_uneven_data(name: str, pattern: str) -> None:
    assert_accurate_and_calibrated(name, pattern)


def test_a_wide_gap_is_filled_about_as_well_as_by_the_mean_or_with_a_warning(name: str) -> None:
    field = wide_gap()
    model = krigbench.method(name).fit(field.coords, field.values)
    of_the_fit = len(model.warnings)
    prediction = model.predict(field.sites)
    # Only a warning about these sites will do: not one about the fit, nor one that the data's places draw.
    warned = set(model.warnings[of_the_fit:])
    with warnings.catch_warnings(record=True) as elsewhere:
        warnings.simplefilter("always")
        model.predict(field.coords[::40])
    warned -= {str(each.message) for each in elsewhere}
    # To copy a datum that is unrelated to the site costs a factor of √2.
    assert warned or error_over_that_of_the_mean(prediction, field) < 1.5


def test_same_seed_gives_the_same_result_with_rows_shuffled_and_missing_values_added(name: str) -> None:
    order = np.random.default_rng(0).permutation(len(FIELD.values))
    coords = np.vstack([FIELD.coords[order], FIELD.sites[:7]]).tolist()
    values = [*FIELD.values[order], *[None] * 7]
    with pytest.warns(KrigbenchWarning, match="dropped 7 of"):
        assert_same(run(name, coords, values), baseline(name)[1], 1e-12)


def test_thread_count_changes_nothing_but_rounding(name: str) -> None:
    expected = baseline(name)[1]
    with krigbench.limit_threads(2):
        assert_same(run(name), expected, 1e-5)


@pytest.mark.parametrize("scale", [1e6, 1e-6])
def test_same_answer_in_other_units(name: str, scale: float) -> None:
    offset, metres = np.array([5e5, 4e6]), 12345.6
    values = scale * (FIELD.values + 30)
    prediction = run(name, FIELD.coords * metres + offset, values, FIELD.sites * metres + offset)
    assert_same(prediction, baseline(name)[1], 0.02, scale, 30 * scale)


def test_result_does_not_depend_on_chunks_or_on_the_other_sites(
    name: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    model, expected = baseline(name)
    monkeypatch.setattr(memory, "CHUNK_BYTES", 50_000)
    assert_same(model.predict(FIELD.sites), expected, 1e-6)
    few = [40, 3, 3, 17]
    np.testing.assert_allclose(model.predict(FIELD.sites[few]).mean, expected.mean[few], atol=1e-6 * SPREAD)


def test_scattered_points_are_served_or_declined(name: str) -> None:
    jitter = np.random.default_rng(0).uniform(-0.015, 0.015, FIELD.coords.shape)
    if method_class(name).needs_grid:
        with pytest.raises(UnsuitableDataError, match=r"regular grid.*vecchia"):
            run(name, FIELD.coords + jitter)
    else:
        assert_useful(run(name, FIELD.coords + jitter))


def test_replicates_are_never_singular(name: str) -> None:
    coords = np.vstack([FIELD.coords, FIELD.coords[::10]])
    noise = np.random.default_rng(0).normal(0, 0.5, len(FIELD.values[::10]))
    assert_useful(run(name, coords, np.r_[FIELD.values, FIELD.values[::10] + noise]))


def test_constant_values_give_that_constant(name: str) -> None:
    with pytest.warns(KrigbenchWarning, match="constant"):
        np.testing.assert_allclose(run(name, values=np.full(len(FIELD.values), 3.5)).mean, 3.5)


def test_a_flat_tile_is_survived(name: str) -> None:
    values = np.where(FIELD.coords[:, 0] < 0.45, 10.0, FIELD.values)
    assert np.abs(run(name, values=values).mean - 10).max() < 2 * np.ptp(values)


def test_too_few_places_is_an_error_with_both_counts(name: str) -> None:
    with pytest.raises(InputError, match=r"at least \d+ distinct places, but found 1"):
        run(name, np.ones((20, 2)), np.arange(20.0))


def test_the_fewest_places_allowed_are_enough(name: str) -> None:
    count = method_class(name).minimum_places
    side = int(np.ceil(np.sqrt(count)))
    coords = np.column_stack(np.divmod(np.arange(count), side)).astype(float)
    values = np.random.default_rng(0).normal(size=count)
    assert np.abs(run(name, coords, values, [[1.0, 1.0]]).mean).max() < 10


def test_points_on_a_line_drop_the_redundant_trend_column(name: str) -> None:
    x = np.arange(120.0)
    coords, values = np.column_stack([x, np.full(120, 7.0)]), np.sin(x / 9) + np.cos(x * x) / 10
    held = np.arange(120) % 7 == 3
    with pytest.warns(KrigbenchWarning, match="dropped 'y'"):
        prediction = run(name, coords[~held], values[~held], coords[held], trend="linear")
    assert_useful(prediction, values[held])


def test_covariates_are_used_or_declined(name: str) -> None:
    rng = np.random.default_rng(0)
    known, at_sites = rng.normal(size=len(FIELD.values)), rng.normal(size=len(FIELD.truth))
    model = krigbench.method(name)
    arguments = FIELD.coords, FIELD.values + 5 * known, {"height": known, "twin": known}
    if not model.supports_covariates:
        with pytest.raises(UnsuitableDataError, match="cannot use covariates"):
            model.fit(*arguments)
        return
    with pytest.warns(KrigbenchWarning, match="dropped 'twin'"):
        model.fit(*arguments)
    prediction = model.predict(FIELD.sites, {"twin": at_sites, "height": at_sites})
    assert_useful(krigbench.Prediction(prediction.mean - 5 * at_sites))
    with pytest.raises(InputError, match="lack the covariate 'height'"):
        model.predict(FIELD.sites, {"twin": at_sites})


def test_longitudes_across_the_dateline(name: str) -> None:
    def on_sphere(longitude: float) -> Prediction:
        coords, sites = (places * 20 + [longitude, 40] for places in (FIELD.coords, FIELD.sites))
        coords[:, 0], sites[:, 0] = (coords[:, 0] + 180) % 360 - 180, sites[:, 0] % 360
        return run(name, coords, FIELD.values, sites, geometry="sphere")

    if method_class(name).needs_grid:
        with pytest.raises(UnsuitableDataError, match="geometry='plane'"):
            on_sphere(170)
    else:
        across = on_sphere(170)
        assert_useful(across)
        assert_same(across, on_sphere(-10), 1e-3)


def test_the_whole_globe_is_served_or_declined(name: str) -> None:
    rng = np.random.default_rng(0)
    lonlat = np.column_stack([rng.uniform(0, 360, 400), np.degrees(np.arcsin(rng.uniform(-1, 1, 400)))])
    values = unit_vectors(lonlat) @ [3, 0, 2] + rng.normal(0, 0.1, 400)
    model = krigbench.method(name, geometry="sphere")
    if not method_class(name).supports_sphere:
        with pytest.raises(UnsuitableDataError, match="vecchia"):
            model.fit(lonlat, values)
        return
    sites = np.array([[180, 10], [-180, 10], [0, 90], [77, 90], [179.99, -30], [-179.99, -30], [5, -90]])
    mean = model.fit(lonlat, values).predict(sites).mean
    np.testing.assert_allclose(mean[0:6:2], mean[1:6:2], atol=0.02)
    np.testing.assert_allclose(mean, unit_vectors(sites) @ [3, 0, 2], atol=0.6)


def test_no_nugget_gives_zero_sd_at_a_training_site(name: str) -> None:
    settings = method_class(name).settings_type.model_fields
    if "nugget" not in settings:
        assert np.isfinite(baseline(name)[0].predict(FIELD.coords[::9]).mean).all()
        return
    try:
        prediction = run(name, sites=FIELD.coords[::9], nugget=0)
    except InputError as refusal:
        # A model with fewer functions than data cannot pass through them, and says so.
        assert "nugget" in str(refusal)
        return
    np.testing.assert_allclose(prediction.mean, FIELD.values[::9], atol=1e-3 * SPREAD)
    assert prediction.sd is not None
    np.testing.assert_allclose(prediction.sd, 0, atol=1e-3 * SPREAD)


def test_pure_noise_draws_a_warning(name: str) -> None:
    noise = np.random.default_rng(0).normal(size=len(FIELD.values))
    with pytest.warns(KrigbenchWarning, match=r"all nugget|bound"):
        run(name, values=noise)
