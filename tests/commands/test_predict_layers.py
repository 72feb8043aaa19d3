"""Many layers in one run: `--by` for a table, and the times or bands of a stack."""

import json
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import RESULTS, UTM, bands_of, centres, raster, survey, targets
from predict_command import fails, field, files, predicted, sites, succeeds

from krigbench.commands import layers
from krigbench.formats.dimension import Dimension

xarray = pytest.importorskip("xarray")
geopandas = pytest.importorskip("geopandas")

pytestmark = pytest.mark.xdist_group("predict")
DATES = ["2024-01-15", "2024-02-15", "2024-03-15"]
X, Y = centres(10)
TRUTH = np.sin(X / 400) + Y / 900 - Y.min() / 900
CLOUDS = [np.hypot(X - X[4, column], Y - Y[4, column]) < 120 for column in (2, 6)]

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def days(dates=DATES):
    return pd.concat([field(seed=day).assign(date=date) for day, date in enumerate(dates)][::-1])


def test_each_date_is_what_a_run_on_it_alone_gives():
    out, printed = predicted(days(), None, "--by", "date")
    assert "3 layers by 'date' (2024-01-15 to 2024-03-15)" in printed and "Warning" not in printed
    assert list(out.date) == list(np.repeat(DATES, 7))
    for day, date in enumerate(DATES):
        alone = predicted(field(seed=day))[0][RESULTS]
        assert_array_equal(out[out.date == date][RESULTS], alone)
        assert_array_equal(predicted(days(), None, "--select", f"date={date}")[0][RESULTS], alone)


def test_every_format_keeps_the_coordinate():
    arguments = files(days())[0], "--by", "date", "--grid", 2, "--crs", UTM, "--above", 11, "-o"
    for name in ("out.csv", "out.parquet", "out.gpkg", "out.nc", "out.tif"):
        succeeds(*arguments, name)
    table = pd.read_csv("out.csv")
    for other in (pd.read_parquet("out.parquet"), geopandas.read_file("out.gpkg")):
        assert list(other.date) == list(table.date)
        assert_allclose(other[[*RESULTS, "above_11"]], table[[*RESULTS, "above_11"]])
    with xarray.open_dataset("out.nc") as out:
        assert_array_equal(out.date, pd.to_datetime(DATES))
        assert_allclose(out["above_11"].transpose("date", "y", "x").to_numpy().ravel(), table["above_11"])
    assert_allclose(bands_of("out.tif")["sd date=2024-02-15"].ravel(), table.sd[table.date == DATES[1]])


@pytest.mark.parametrize(
    ("labels", "kept"), [([30, 5, 100], [5, 30, 100]), (["a/b", "007", "c"], ["c", "007", "a/b"])]
)
def test_numbers_are_sorted_and_words_stay_as_they_are(labels, kept):
    succeeds(
        files(days(labels).rename(columns={"date": "mean"}))[0], "--by", "mean", "--grid", 5, "-o", "out.nc"
    )
    with xarray.open_dataset("out.nc") as out:
        assert out["mean_"].to_numpy().tolist() == kept and out["mean"].notnull().all()


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y-%m-%d %H:%M:%S"])
def test_dates_may_be_written_as_spreadsheets_do(form):
    data = days(pd.to_datetime(DATES).strftime(form))
    succeeds(files(data)[0], "--by", "date", "--grid", 5, "-o", "out.nc")
    with xarray.open_dataset("out.nc") as out:
        assert_array_equal(out.date, pd.to_datetime(DATES))
    assert predicted(data, None, "--select", "date=2024-01")[0].equals(predicted()[0])


def test_dates_in_doubt_stay_text_and_near_spellings_are_pointed_out():
    assert Dimension.of("date", ["01/02/2024", "01/03/2024"]).values.tolist() == ["01/02/2024", "01/03/2024"]
    assert "has both 'May' and 'may'" in predicted(days(["may", "May"]), None, "--by", "date")[1]


def test_a_layer_that_fails_is_named_and_left_empty():
    data = days().reset_index(drop=True)
    data.loc[data.date == DATES[0], "value"] = np.nan
    data = data.drop(data.index[data.date == DATES[2]][2:])
    out, printed = predicted(data, None, "--by", "date", "--record", "fit.json", "--plot", "map.png")
    assert "left date=2024-01-15 empty: obs.csv has no observations" in printed
    assert (
        "left date=2024-03-15 empty: vecchia needs at least 3" in printed and "of date=2024-02-15" in printed
    )
    assert_array_equal(out["mean"].notna(), out.date == DATES[1])
    record = json.loads(Path("fit.json").read_text())["layers"]
    assert ["failure" in layer for layer in record] == [True, False, True] and record[1]["parameters"][
        "range"
    ] > 0
    Path("out.csv").unlink()
    assert "all 3 layers failed" in fails(*files(days().groupby("date").head(2)), "--by", "date")
    assert not Path("out.csv").exists()


def test_sites_with_the_column_belong_to_their_own_layer():
    expected, _ = predicted(days(), None, "--by", "date")
    out, printed = predicted(
        days(), sites(7)[:3].assign(date=[DATES[2], "2025-01-01", DATES[0]]), "--by", "date"
    )
    assert list(out.date) == [DATES[0], DATES[2], "2025-01-01"] and "left date=2025-01-01 empty" in printed
    assert_allclose(out["mean"], [expected["mean"][2], expected["mean"][14], np.nan])


def cube():
    images = [np.where(cloud, np.nan, TRUTH + day) for day, cloud in enumerate(CLOUDS)]
    images += [np.full_like(TRUTH, np.nan), TRUTH + 3]
    coords = {"time": pd.date_range("2024-06-01 12:00", periods=4), "y": Y[:, 0], "x": X[0]}
    return xarray.DataArray(images, coords, name="v")


def test_every_time_and_level_of_a_stack_is_filled():
    stack = xarray.concat([cube(), cube() + 10], pd.Index([850, 500], name="level"))
    stack.transpose("time", "y", "level", "x").to_netcdf("stack.nc")
    assert "left time=2024-06-03T12:00:00 level=850, time" in succeeds("stack.nc", "-o", "out.nc")
    expected = np.add.outer(np.add.outer([0, 1, np.nan, 3], [0, 10]), TRUTH)
    with xarray.open_dataset("out.nc") as out:
        assert out.time.equals(stack.time) and out.level.equals(stack.level)
        assert_allclose(out["mean"], expected, atol=0.1)
    succeeds("stack.nc", "--select", "level=500", "--select", "time=2024-06-02", "-o", "out.nc")
    with xarray.open_dataset("out.nc") as out:
        assert out.time == stack.time[1] and out.level == 500
        assert_allclose(out["mean"], expected[1, 1], atol=0.1)


def test_a_repeated_time_is_filled_and_a_stack_needs_a_gap():
    cube()[:2].assign_coords(time=cube().time[[0, 0]]).to_netcdf("twice.nc")
    succeeds("twice.nc", "-o", "out.nc")
    with pytest.importorskip("rasterio").open("netcdf:out.nc:mean") as out:
        assert_allclose(out.read(), [TRUTH, TRUTH + 1], atol=0.1)
    assert "no layer has a site to predict" in fails(raster("full.tif", TRUTH, TRUTH), "-o", "out.tif")


def test_every_band_of_a_stack_is_filled():
    raster("stack.tif", *cube().to_numpy()[:2], nodata=np.nan, descriptions=["june", "july"])
    succeeds("stack.tif", "-o", "out.tif")
    assert_allclose(bands_of("out.tif")["mean band=july"], TRUTH + 1, atol=0.1)
    succeeds("stack.tif", "--select", "band=2", "-o", "out.tif")
    assert_allclose(bands_of("out.tif")["mean"], TRUTH + 1, atol=0.1)


def test_a_covariate_that_changes_is_taken_at_each_layers_date():
    wind = np.random.default_rng(0).normal(size=(3, *X.shape))
    xarray.DataArray(wind, {"time": pd.to_datetime(DATES), "y": Y[:, 0], "x": X[0]}, name="wind").to_netcdf(
        "a.nc"
    )

    def at(table, day):
        return wind[
            day, ((Y.max() + 50 - table.y) // 100).astype(int), ((table.x - X.min() + 50) // 100).astype(int)
        ]

    data = pd.concat(
        survey().assign(date=DATES[day], value=lambda t, day=day: 5 * at(t, day)) for day in (2, 0)
    )
    out, _ = predicted(data, targets(), "--by", "date", "--covariates", "wind=a.nc")
    assert_allclose(out["mean"], 5 * np.r_[at(targets(), 0), at(targets(), 2)], atol=1e-6)
    assert "choose one, as in --select time=" in fails(
        *files(survey(), targets()), "--covariates", "wind=a.nc"
    )


def test_other_processes_give_the_same_results_and_few_layers_are_held(monkeypatch):
    data = days(range(12)).reset_index(drop=True)
    data.loc[data.date == 7, "value"] = 4.0
    expected, _ = predicted(data, None, "--by", "date", "--threads", 1)
    alive, most, solved_here, read = [], [], [], layers.Layers._read

    def watched(self, labels):
        found = read(self, labels)
        alive.append(weakref.ref(found[0]))
        most.append(sum(each() is not None for each in alive))
        return found

    def counted(*arguments, solve=layers.solve):
        solved_here.append(1)
        return solve(*arguments)

    monkeypatch.setattr(layers, "SECONDS_WORTH_SHARING", 0)
    monkeypatch.setattr(layers.Layers, "_read", watched)
    monkeypatch.setattr(layers, "solve", counted)
    out, printed = predicted(data, None, "--by", "date", "--threads", 2)
    assert_allclose(out, expected, rtol=1e-9)
    assert "date=7: the values are constant" in printed and "Layers: 12 of 12" in printed
    assert len(solved_here) == 2 and max(most) <= 8
