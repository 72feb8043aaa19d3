"""The variogram, and the look at a fit."""

import numpy as np
import pytest
from PIL import Image
from samples import COORDS, FIXED, VALUES, cell_centres, fitted

import krigbench
from krigbench import InputError, UnsuitableDataError
from krigbench.toolkit import variograms

pytestmark = pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")


def test_the_diagnosis_holds_the_curve_and_the_residuals_that_it_draws(tmp_path):
    values = np.r_[np.nan, VALUES[1:]]
    model = krigbench.method("exact", transform="log", **FIXED).fit(COORDS, values)
    diagnosis, logs = model.diagnose(), model.leave_one_out().logarithm
    table = diagnosis.variogram
    assert table.drop(columns="fitted").equals(krigbench.variogram(COORDS, values, transform="log"))
    np.testing.assert_allclose(table["fitted"], 0.06 + 0.8 * (1 - np.exp(-table["distance"] / 0.3)))
    np.testing.assert_allclose(diagnosis.residuals, (np.log(values) - logs.mean) / logs.sd)
    diagnosis.save(tmp_path / "page.png")
    assert [Image.open(path).format for path in tmp_path.iterdir()] == ["PNG"]
    with pytest.raises(InputError, match="savefig"):
        diagnosis.save(tmp_path / "page.pdf")


def test_the_curve_of_an_ellipse_is_lowest_along_it():
    model = krigbench.method("vecchia", anisotropy=(9, 60), **FIXED).fit(COORDS, VALUES)
    table = model.diagnose(np.arange(0, 180, 10)).variogram
    for angle, reach in (60, 0.9), (150, 0.1):
        bins = table[table["direction"] == angle]
        np.testing.assert_allclose(bins["fitted"], 0.86 - 0.8 * np.exp(-bins["distance"] / reach), rtol=0.08)


def test_auto_s_residuals_are_those_of_leave_one_out_and_its_curve_follows_the_data():
    diagnosis = fitted("auto").diagnose()
    np.testing.assert_allclose(diagnosis.residuals, fitted("auto").leave_one_out().score_of(VALUES))
    assert 0.5 < np.median(diagnosis.variogram["fitted"] / diagnosis.variogram["semivariance"]) < 2


def test_a_method_without_leave_one_out_predicts_a_fifth_of_its_rows():
    held = krigbench.method("mra", **FIXED).fit(COORDS, VALUES).diagnose().residuals
    rows = np.isfinite(held)
    refit = krigbench.method("mra", **FIXED).fit(COORDS[~rows], VALUES[~rows]).predict(COORDS[rows])
    assert rows.sum() == 14
    np.testing.assert_allclose(held[rows], refit.score_of(VALUES[rows]), atol=1e-8)


def test_a_direction_takes_the_pairs_along_it():
    grid = cell_centres((0, 0), (6, 9), 6)
    table = krigbench.variogram(grid, grid[:, 0], directions=[0, 90], tolerance=1, width=0.5, cutoff=3)
    assert table.to_numpy() == pytest.approx(
        np.array([[1, 0.5, 30, 0], [2, 2, 24, 0], [3, 4.5, 18, 0], [1.5, 0, 30, 90], [3, 0, 24, 90]])
    )


def test_large_data_are_sampled_and_the_user_is_told(monkeypatch):
    monkeypatch.setattr(variograms, "MOST_PAIRS", 500)
    with pytest.warns(krigbench.KrigbenchWarning, match=r"a random \d\d of the 70 rows"):
        assert 100 < krigbench.variogram(COORDS, VALUES)["pairs"].sum() < 500


def test_bad_arguments_are_named():
    for name, value in ("cutoff", 0), ("width", 1e-9), ("directions", []), ("trasnform", "log"):
        with pytest.raises(InputError, match=name):
            krigbench.variogram(COORDS, VALUES, **{name: value})
    with pytest.raises(UnsuitableDataError, match="whole globe"):
        krigbench.variogram(COORDS * [360, 180] - 90, VALUES, directions=0, geometry="sphere")
