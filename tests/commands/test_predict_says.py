"""What `krigbench predict` adds to its output, and what it tells the user."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import RESULTS, bands_of
from predict_command import fails, field, files, predicted, sites, succeeds

import krigbench
from krigbench.commands import validation

pytestmark = pytest.mark.xdist_group("predict")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def record():
    return json.loads(Path("fit.json").read_text())


def rain():
    return field().assign(value=lambda table: 9 * np.maximum(table.value - 10, 0) ** 2)


@pytest.mark.parametrize(("name", "transform"), [("vecchia", "sqrt"), ("exact", "boxcox"), ("auto", None)])
def test_quantiles_and_probabilities_are_the_librarys(name, transform):
    data, chosen = rain(), {"transform": transform} if transform else {}
    flags = ["--transform", transform] if transform else []
    out, _ = predicted(
        data, None, "--quantiles", "0.1,0.975", "--above", 0, "--above", 2.5, *flags, method=name
    )
    expected = krigbench.method(name, **chosen).fit(data[["x", "y"]], data.value).predict(sites())
    assert_allclose(out[["q10", "q97.5"]].T, expected.quantile([0.1, 0.975]), atol=1e-6)
    assert_allclose(
        out[["above_0", "above_2.5"]].T, [expected.exceedance(0), expected.exceedance(2.5)], atol=1e-6
    )
    assert (out[RESULTS] >= 0).all(axis=None)


def test_a_raster_has_a_band_for_each_and_a_probability_has_no_unit():
    arguments = files()[0], "--grid", 2, "--quantiles", 0.975, "--above", -1, "-o"
    succeeds(*arguments, "out.tif")
    succeeds(*arguments, "out.nc")
    bands = bands_of("out.tif")
    with pytest.importorskip("xarray").open_dataset("out.nc") as out:
        assert list(bands) == list(out) == [*RESULTS, "q97.5", "above_-1"] and out["above_-1"].units == "1"
        assert_allclose(out["q97.5"], bands["upper"])
        assert_allclose(out["above_-1"], 1)


def test_the_printed_error_is_that_of_leaving_each_value_out():
    data, fixed = field(30), {"variance": 1.0, "range": 9.0, "nugget": 0.02}
    flags = [word for name, given in fixed.items() for word in ("--set", f"{name}={given}")]
    _, printed = predicted(data, "x,y\n25,25\n", *flags, "--record", "fit.json", method="exact")
    errors, held = [], []
    for row in range(30):
        rest, one = data.drop(row), data[row : row + 1]
        found = krigbench.method("exact", **fixed).fit(rest[["x", "y"]], rest.value).predict(one[["x", "y"]])
        errors.append(found.mean[0] - data.value[row])
        held.append(abs(errors[-1]) <= 1.96 * found.sd[0])
    rmse = np.sqrt(np.mean(np.square(errors)))
    assert record()["cross_validation"]["rmse"] == pytest.approx(rmse)
    assert f"Leave-one-out cross-validation, at the fitted parameters: RMSE {rmse:.3g} " in printed
    assert f"held {np.mean(held):.0%} of the 30 values.\nExpect larger errors at the sites" in printed


def test_another_method_is_refitted_in_folds_or_sent_to_compare(monkeypatch):
    noise = field(100).assign(value=np.random.default_rng(0).normal(size=100))
    assert "5 random folds" in predicted(noise, None, "--record", "fit.json", method="edw")[1]
    # Only a fit that had seen the values could predict noise.
    assert record()["cross_validation"]["rmse"] > 0.95 * noise.value.std(ddof=0)
    monkeypatch.setattr(validation, "MOST_ROWS_TO_REFIT", 99)
    assert "`krigbench compare` measures its error" in predicted(noise, method="edw")[1]


def test_autos_outliers_are_recorded_by_their_lines():
    data = field()
    data.loc[[2, 9], "value"] = [np.nan, 400]
    assert "--set outliers=keep" in predicted(data, None, "--record", "fit.json", method="auto")[1]
    assert record()["outliers"] == ["line 11"] and any("outliers" in text for text in record()["warnings"])


def test_auto_takes_error_variances_and_eight_places():
    data = field(8).assign(noise=np.linspace(0, 0.5, 8))
    out, _ = predicted(data, None, "--error-variance", "noise", method="auto")
    with pytest.warns(UserWarning, match="8 places"):
        model = krigbench.method("auto").fit(data[["x", "y"]], data.value, error_variance=data.noise)
    assert_allclose(out["mean"], model.predict(sites()).mean)


def test_a_floor_under_the_logarithm_is_named_and_auto_needs_no_help():
    data = rain().assign(value=lambda table: np.maximum(table.value, 1e-4))
    assert "use --transform boxcox" in predicted(data, None, "--transform", "log")[1]
    assert "use --transform boxcox, which takes zeros" in fails(*files(rain()), "--transform", "log")
    succeeds(files(data)[0], "--grid", 0.5, "-o", "out.csv", method="auto")
    assert pd.read_csv("out.csv")["mean"].mean() == pytest.approx(data.value.mean(), rel=0.3)


def test_pooled_rows_are_counted_with_the_column_that_tells_them_apart():
    data = pd.concat([field().assign(depth=5), field().assign(depth=30, value=lambda table: table.value / 2)])
    printed = predicted(data.assign(sample=range(120), lab="north"), None, "--value", "value")[1]
    assert (
        "120 rows at 60 places" in printed and "--select depth=5, or predict each with --by depth" in printed
    )
    out, printed = predicted(data, None, "--select", "depth=5.0")
    assert "Warning" not in printed and out.equals(predicted()[0])


@pytest.mark.parametrize(("rule", "taken"), [("half", 4.75), ("sqrt2", 9.5 / 2**0.5), ("limit", 9.5)])
def test_a_detection_limit_needs_a_rule_and_the_rule_is_stated(rule, taken):
    data = field()
    low = data.value < 9.5
    limited = data.assign(value=data.value.astype(str).mask(low, "< 9.5"))
    error = fails(*files(limited))
    assert "is a detection limit" in error and "--below-limit half" in error and "--missing" not in error
    out, printed = predicted(limited, None, "--below-limit", rule)
    assert f"took {low.sum()} of 60 values below a detection limit" in printed
    assert_allclose(out, predicted(data.assign(value=data.value.mask(low, taken)))[0], rtol=1e-6)
    assert "biases the map" in predicted(limited, None, "--missing", "< 9.5")[1]


def test_a_code_is_no_place():
    data = field().assign(x=lambda table: table.x + 500)
    data.loc[7, ["x", "y"]] = -9999
    assert "line 9: 'x' is -9999, which --missing declares" in fails(*files(data), "--missing", -9999)
    assert "line 9: the place -9999, -9999 looks like a code" in fails(*files(data))
    data.loc[7, ["x", "y"]] = 0
    assert "line 9: the place 0, 0 looks like a code" in predicted(data)[1]
    data.loc[7, ["x", "y", "value"]] = [505, 5, -99.9]
    assert "if it is, --missing -99.9" in predicted(data)[1]
    assert "60 observations" in predicted(data, None, "--missing", 505)[1]


@pytest.mark.parametrize(
    "flag", ["--missing -9999", "--below-limit half", "--decimal comma", "--encoding cp1252"]
)
def test_an_option_without_effect_says_so(flag):
    field().to_parquet("obs.parquet")
    printed = succeeds("obs.parquet", "--grid", 5, "-o", "out.csv", *flag.split())
    assert flag.split()[0] in printed and "had no effect" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--select nonsense=1", "has no 'nonsense' to --select"),
        ("--select x=99", "has no 'x' of '99'"),
        ("--select x=1 --select x=2", "two values"),
        ("--by day", "no column 'day' for --by"),
        ("--at-crs 4326", "give both"),
        ("--max-distance 0", "above 0"),
        ("--mask obs.csv", "no cells to sample"),
        ("--covariates h=dem.tif", "dem.tif does not exist"),
        ("--below-limit drop", "--below-limit: Input should be 'half'"),
        ("--quantiles 90", "between 0 and 1"),
        ("--above nan", "takes numbers"),
        ("--above 3 --method edw", "gives no uncertainty"),
        ("--record fit.txt", "must end in .json"),
    ],
)
def test_a_wrong_option_gets_one_line(arguments, message):
    assert message in fails(files()[0], "--grid", 1, "-o", "out.csv", *arguments.split())
