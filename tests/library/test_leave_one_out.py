"""Leave-one-out predictions equal refits at the same covariance."""

import numpy as np
import pytest

import krigbench
from krigbench import model_file

pytestmark = pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")
FIXED = {"variance": 0.6, "range": 0.3, "nugget": 0.1}
DENSE = {"exact": FIXED, "vecchia": FIXED | {"neighbors": 30}}


def sample(count=24):
    """The second row repeats the first place, and the sixth value is missing."""
    rng = np.random.default_rng(0)
    coords, covariate = rng.random((count, 2)), rng.normal(size=count)
    coords[1] = coords[0]
    values = np.exp(np.sin(5 * coords[:, 0]) + 0.3 * covariate + 0.3 * rng.normal(size=count))
    values[5] = np.nan
    return coords, values, covariate


@pytest.mark.parametrize("transform", ["none", "log", "sqrt"])
@pytest.mark.parametrize("name", DENSE)
def test_each_row_is_predicted_as_by_a_refit_without_it(name, transform):
    (coords, values, covariate), settings = sample(), DENSE[name] | {"trend": "linear"}
    model = krigbench.method(name, transform=transform, **settings)
    found = model.fit(coords, values, covariate).leave_one_out()

    def summary(p):
        return np.array([p.mean, p.sd, p.latent_sd, *p.interval(0.9), p.exceedance(1.0)])

    assert np.isnan(summary(found)[:, 5]).all()
    for row in 0, 1, 9, 23:
        model.fit(coords, np.where(np.arange(24) == row, np.nan, values), covariate)
        np.testing.assert_allclose(summary(found)[:, row], summary(model.predict(coords, covariate))[:, row])


def test_a_row_s_own_error_variance_counts_in_its_sd():
    (coords, values, _), errors = sample(), np.linspace(0, 1, 24)
    model = krigbench.method("vecchia", **DENSE["vecchia"])
    found = model.fit(coords, values, error_variance=errors).leave_one_out().rows(20)
    values[20] = np.nan
    refit = model.fit(coords, values, error_variance=errors).predict(coords).rows(20)
    np.testing.assert_allclose(
        [found.mean, found.latent_sd, found.sd**2], [refit.mean, refit.latent_sd, refit.sd**2 + errors[20]]
    )


@pytest.mark.parametrize("name", DENSE)
def test_averaged_replicates_are_left_out_together(name):
    coords, values, _ = sample()
    model = krigbench.method(name, **DENSE[name] | {"nugget": 0})
    found = model.fit(coords, values).leave_one_out()
    refit = model.fit(coords[2:], values[2:]).predict(coords[:2])
    np.testing.assert_allclose([found.mean[:2], found.sd[:2]], [refit.mean, refit.sd])


def test_a_few_neighbours_come_near_to_all_the_data():
    coords, values, covariate = sample(400)
    exact, near = (
        krigbench.method(name, **FIXED).fit(coords, values, covariate).leave_one_out() for name in DENSE
    )
    assert np.nanmax(np.abs(near.mean - exact.mean) / exact.sd) < 0.1
    np.testing.assert_allclose(near.sd, exact.sd, rtol=0.01)


@pytest.mark.parametrize("name", DENSE)
def test_the_only_row_of_a_class_has_no_prediction(name):
    coords, values, _ = sample()
    model = krigbench.method(name, **FIXED).fit(coords, values, {"soil": ["peat"] + ["clay"] * 23})
    with pytest.warns(krigbench.KrigbenchWarning, match="1 rows have no leave-one-out"):
        assert np.flatnonzero(np.isnan(model.leave_one_out().mean)).tolist() == [0, 5]


def test_nngp_leaves_out_as_vecchia_does():
    coords, values, _ = sample()
    model = krigbench.method("nngp", range=0.3, nugget_ratio=0.2, neighbors=25).fit(coords, values)
    same = krigbench.method("vecchia", **{name: model.parameters[name] for name in FIXED}).fit(coords, values)
    np.testing.assert_allclose(model.leave_one_out().interval(), same.leave_one_out().interval())


def test_auto_predicts_a_row_as_its_stack_does_when_that_row_has_no_weight(tmp_path, monkeypatch):
    # With one class of distance, the weights at a row's own place are those without it.
    monkeypatch.setattr("krigbench.methods.auto.trials.ROWS_PER_CLASS", 1000)
    coords, values, _ = sample(45)
    model = krigbench.method("auto").fit(coords, values)
    found = model.leave_one_out()
    model.save(tmp_path / "model")
    assert np.isnan(found.mean[5]) and len(model.parameters["distances"]) == 1
    for row in 0, 9, 30:
        record = model_file.read(tmp_path / "model")
        for power in record["state"]["powers"]:
            power["error_variance"] = 1e9 * (np.arange(44) == model.row_of[row])
        without = type(model).from_record(record).predict(coords[[row]])
        # The stored trend still holds the row.
        assert found.mean[row] == pytest.approx(without.mean[0], abs=0.15 * without.sd[0])
        assert found.sd[row] == pytest.approx(without.sd[0], rel=0.05)


def test_auto_counts_a_row_s_known_error():
    coords, values, _ = sample(45)
    found = (
        krigbench.method("auto")
        .fit(coords, values, error_variance=25.0 * (np.arange(45) == 9))
        .leave_one_out()
    )
    assert found.sd[9] > 3 * np.nanmedian(found.sd) > found.latent_sd[9]
