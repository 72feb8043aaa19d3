"""Data that break kriging tools, through the command line."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from predict_command import fails, field, files, predicted, sites, succeeds

import krigbench
from krigbench import memory
from krigbench.commands import solving

pytestmark = pytest.mark.xdist_group("predict")
RESULTS = ["mean", "sd", "lower", "upper"]

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def in_degrees(table, shift=0.0):
    return table.assign(x=table.x - 5 + shift).rename(columns={"x": "lon", "y": "lat"})


def test_the_command_gives_what_the_library_gives():
    data = field().assign(height=lambda table: table.x**2)
    at = sites().assign(height=lambda table: table.x**2)
    out, printed = predicted(
        data, at, "--covariates", "height", "--set", "neighbors=9", "--threads", 1, "--record", "fit.json"
    )
    model = krigbench.method("vecchia", neighbors=9).fit(data[["x", "y"]], data.value, data[["height"]])
    expected = model.predict(at[["x", "y"]], at[["height"]])
    assert_allclose(out[RESULTS].T, [expected.mean, expected.sd, *expected.interval()])
    assert "x 'x', y 'y', value 'value', covariates 'height'; on the plane" in printed
    assert f" and range {model.parameters['range']:.3g}, plus noise" in printed
    assert "The mean depends on 'height'." in printed and "log_likelihood" not in printed
    record = json.loads(Path("fit.json").read_text())
    assert record["parameters"]["range"] == pytest.approx(model.parameters["range"])
    assert record["settings"]["neighbors"] == 9 and "log_likelihood" in record["parameters"]


def test_replicates_are_merged_only_where_the_method_needs_it():
    data = pd.concat([field(), field()[:5].assign(value=11.0)])
    assert "merged" not in predicted(data)[1]
    out, printed = predicted(data, None, "--set", "nugget=0")
    assert "merged 5 rows" in printed and np.isfinite(out["mean"]).all()


def test_missing_values_are_dropped_and_counted():
    data = field()
    data.loc[[3, 8], "value"] = np.nan
    data.loc[8, "x"] = np.nan
    out, printed = predicted(data)
    assert "dropped 2 of 60 rows" in printed
    assert out.equals(predicted(data.dropna())[0])
    assert "obs.csv: all 60 values of 'value' are missing" in fails(*files(data.assign(value=np.nan)))


def test_a_missing_coordinate_is_named_by_its_line_in_the_editor():
    text = 'Survey\n\nname,x,y,value\n"two\nlines",1,2,3\n\nb,2,,4\n'
    assert "obs.csv, line 7: 'y' is missing; fill it in" in fails(*files(text))
    assert "sites.csv, line 2: 'x' is missing" in fails(*files(None, "name,x,y\nwell,,\nb,1,2\n"))


def test_equal_values_give_that_constant_and_a_local_method_survives_a_flat_tile():
    out, printed = predicted(field().assign(value=4.5))
    assert "Warning: the values are constant" in printed
    assert_allclose(out["mean"], 4.5)
    data = field(300)
    data.loc[data.x < 5, "value"] = 10.0
    out, _ = predicted(data, "x,y\n1,5\n8,5\n", method="lagp")
    assert np.isfinite(out[RESULTS]).all(axis=None) and out["mean"][0] == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("data", [field(1), field().assign(x=1, y=2)])
def test_too_few_places_are_counted(data):
    assert "obs.csv: vecchia needs at least 3 distinct places, but found 1" in fails(*files(data))


def test_redundant_columns_are_dropped_by_name():
    assert "dropped 'y'" in predicted(field().eval("y = 2 * x"), None, "--set", "trend=linear")[1]
    data, at = (table.assign(a=table.x**2, b=table.x**2) for table in (field(), sites()))
    assert "dropped 'b'" in predicted(data, at, "--covariates", "a,b")[1]


@pytest.mark.parametrize("scale", [1e6, 1e-6])
def test_units_offsets_and_row_order_change_nothing(scale):
    data, at = (table.assign(x=1e3 * table.x + 5e6, y=1e3 * table.y + 7e6) for table in (field(), sites()))
    out, _ = predicted(data.assign(value=data.value * scale).sample(frac=1, random_state=0), at)
    assert_allclose(out[RESULTS] / scale, predicted()[0][RESULTS], rtol=1e-4)


@pytest.mark.parametrize("wrap", [lambda lon: lon, lambda lon: (lon + 180) % 360 - 180])
def test_longitudes_may_cross_the_dateline(wrap):
    expected, printed = predicted(in_degrees(field()), in_degrees(sites()))
    assert "on the sphere" in printed
    data, at = (in_degrees(table, 180).assign(lon=lambda t: wrap(t.lon)) for table in (field(), sites()))
    assert_allclose(predicted(data, at)[0][RESULTS], expected[RESULTS], rtol=1e-6)
    assert "100 sites" in succeeds("obs.csv", "--grid", 1, "-o", "out.csv")


def test_metres_and_swapped_degrees_are_named():
    error = fails(*files(field() * 1e4), "--geometry", "sphere")
    assert "obs.csv, line 2" in error and "metres, not degrees; use --geometry plane" in error
    swapped = field().assign(y=lambda table: table.y + 100)
    assert "look swapped" in fails(*files(in_degrees(swapped)))
    assert "give --x 'lon' --y 'lat'" in fails(*files(in_degrees(field())), "--x", "lat", "--y", "lon")
    assert "is not in degrees" in fails(*files(field() * 1e4, in_degrees(sites())))
    assert "far from all the data" in predicted(None, sites() + 1000)[1]


def test_a_dense_method_refuses_many_points(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 16e9)
    error = fails(*files(field(120_000)), method="exact")
    assert "GB of memory" in error and "--method vecchia" in error


def test_a_million_cells_go_in_chunks_whose_size_changes_nothing(monkeypatch):
    data = field(100)
    data.loc[:1, ["x", "y"]] = [[0, 0], [10, 10]]
    files(data)
    arguments = "obs.csv", "--grid", 0.01, "-o", "out.parquet", "--set", "prediction_neighbors=3"
    assert "1,000,000 sites" in succeeds(*arguments)
    whole = pd.read_parquet("out.parquet")
    assert np.isfinite(whole).all(axis=None)
    monkeypatch.setattr(solving, "SITES_AT_ONCE", 7)
    some = whole[::19_997]
    assert_allclose(predicted(data, some[["x", "y"]], *arguments[-2:])[0], some, rtol=1e-9)


def test_a_training_site_without_a_nugget_has_no_uncertainty():
    out, _ = predicted(field(), field(), "--set", "nugget=0")
    assert_allclose(out["mean"], out.value, atol=1e-5)
    assert_allclose(out.sd, 0, atol=1e-3)


def test_pure_noise_gets_a_warning():
    printed = predicted(field(200).assign(value=np.random.default_rng(3).normal(size=200)))[1]
    assert any(word in printed.partition("Warning:")[2] for word in ("nugget", "bound"))


def test_a_log_transform_takes_the_interval_back():
    out, _ = predicted(field().assign(value=lambda table: np.exp(table.value)), None, "--transform", "log")
    logs, _ = predicted()
    assert_allclose(out[["lower", "upper"]], np.exp(logs[["lower", "upper"]]), rtol=1e-6)
    assert_allclose(out["mean"], np.exp(logs["mean"] + logs.sd**2 / 2), rtol=1e-6)
    assert "line 4: 'value' is 0" in fails(*files("x,y,value\n0,0,\n1,2,3\n2,1,0\n"), "--transform", "log")


def test_a_covariate_that_the_sites_lack_stops_the_run_before_the_fit(monkeypatch):
    monkeypatch.delattr(solving, "fit")
    arguments = files(field().assign(height=1.0))
    assert "sites.csv has no column 'height'" in fails(*arguments, "--covariates", "height")
    assert "covariate 'height'" in fails("obs.csv", "--grid", 1, "-o", "out.csv", "--covariates", "height")


def test_a_sentinel_is_named_and_can_be_declared():
    data = field().astype(object)
    data.loc[[2, 5], "value"] = -9999
    assert "if it is, --missing -9999" in predicted(data)[1]
    data.loc[7, "value"] = "ND"
    assert "line 9: 'ND' in column 'value' is not a number" in fails(*files(data), "--missing", -9999)
    out, _ = predicted(data, None, "--missing", -9999, "--missing", "ND")
    assert out.equals(predicted(data.drop([2, 5, 7]))[0])


def test_names_and_cells_stay_text():
    name = '=HYPERLINK("a/b") [bold]<i>$\\x$'
    notes = ["=1+1", "@SUM(A1)", "-cmd|x", "-1.5e3", "+44 20 7946", 'say "a,b"', "007"]
    data, at = field().rename(columns={"value": name}), sites().assign(**{name: notes})
    out, printed = predicted(data, at, "--plot", "map.png")
    assert repr(name) in printed and Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert list(out[f"'{name}"]) == [f"'{note}" for note in notes[:3]] + notes[3:]
    succeeds("obs.csv", "--at", "sites.csv", "-o", "out.parquet")
    assert list(pd.read_parquet("out.parquet")[name]) == notes
