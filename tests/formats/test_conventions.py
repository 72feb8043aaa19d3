"""Ordinary files that bend a convention, or follow a rare one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import as_points, in_degrees, raster, results, survey, targets
from predict_command import fails, field, files, succeeds

from krigbench.errors import KrigbenchWarning
from krigbench.formats.cells import Cells
from krigbench.formats.dates import as_dates
from krigbench.formats.polygons import read_polygons
from krigbench.formats.reading import read_observations

pytestmark = pytest.mark.xdist_group("predict")
KELVIN = np.array([[200.0, 250, 300], [310, 320, np.nan]])


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (np.nan_to_num(KELVIN, nan=1e20).astype("f4"), {"missing_value": 1e20}),
        (np.nan_to_num(KELVIN, nan=-1), {"missing_value": "-1"}),
        (np.nan_to_num(KELVIN * 10, nan=0).astype("i2"), {"scale_factor": "0.1", "valid_min": 1}),
        (np.nan_to_num(KELVIN - 400).astype("i2"), {"add_offset": 400.0, "valid_range": [185.0, 331.0]}),
        (np.nan_to_num(KELVIN * 50).astype("i2"), {"scale_factor": 0.02, "valid_range": [7500.0, 3e4]}),
        (
            np.nan_to_num(KELVIN / 2, nan=255).astype("u1").view("i1"),
            {"scale_factor": 2.0, "_Unsigned": "true", "missing_value": np.int8(-1)},
        ),
    ],
)
def test_netcdf_is_unpacked_and_masked_as_its_writer_meant(stored, attributes):
    with pytest.importorskip("netCDF4").Dataset("t.nc", "w") as file:
        for name, size in zip(("lat", "lon"), stored.shape, strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = np.arange(size)
        file.createVariable("t", stored.dtype, ("lat", "lon"))[:] = stored
        for key, entry in attributes.items():
            file["t"].setncatts({key: entry})
    assert_allclose(read_observations("t.nc").values, KELVIN.ravel()[:5])


def test_the_end_of_single_precision_is_no_measurement():
    raster("t.tif", np.nan_to_num(KELVIN, nan=np.finfo("f4").min).astype("f4"))
    with pytest.warns(KrigbenchWarning, match="as no-data"):
        assert_allclose(read_observations("t.tif").values, KELVIN.ravel()[:5])


def test_a_region_cut_from_across_the_seam_holds_no_point_between_its_halves():
    cells = Cells(np.array([0.5, 1.5, 358.5, 359.5]), np.array([0.0]))
    points = np.column_stack([[-2.5, -1.2, 359.9, 0.1, 1.9, 2.5, 180], np.zeros(7)])
    assert_array_equal(cells.holding(points, degrees=True), [-1, 2, 3, 0, 1, -1, -1])


@pytest.mark.parametrize("crs", [4807, 4805])
def test_longitudes_of_sites_are_from_greenwich_whatever_the_datas_meridian(crs):
    files(in_degrees(survey()), in_degrees(targets()))
    as_points(survey()).to_crs(crs).to_file("obs.gpkg")
    succeeds("obs.csv", "--at", "sites.csv", "-o", "plain.csv")
    succeeds("obs.gpkg", "--at", "sites.csv", "-o", "out.csv")
    assert_allclose(results()["mean"], results("plain.csv")["mean"], atol=0.05)


def test_bare_degrees_are_not_taken_for_metres_near_the_origin():
    national = field().assign(x=lambda data: 1e3 + 6e4 * data.x, y=lambda data: 1e3 + 9e4 * data.y)
    assert "look like degrees" in fails(*files(national, "x,y\n-1.5,52.5\n"), "--crs", 27700)


@pytest.mark.parametrize("label", ["2020-1-13", "Jan 13, 2020", "1/13/2020 12:00:00 AM", "01-13-2020"])
def test_dates_of_other_spreadsheets(label):
    assert as_dates([label]) == as_dates(["2020-01-13"])


def test_two_spellings_of_a_date_are_one_layer():
    files(field().assign(date=["2020-01-02", "2020-01-02 00:00:00", "2020-01-03"] * 20))
    assert "2 layers by" in succeeds("obs.csv", "--by", "date", "--at", "sites.csv", "-o", "out.csv")
    assert pd.read_csv("out.csv").date.nunique() == 2


def test_polygons_keep_a_key_that_names_them_and_lose_their_index():
    shapes = as_points(targets()[:2]).buffer(5).to_frame("geometry")
    for name, keys, kept in ("named.gpkg", [4, 9], {"fid": [4, 9]}), ("counted.gpkg", [1, 2], {}):
        shapes.assign(fid=keys).to_file(name)
        assert read_polygons(name).columns.to_pydict() == kept
    shapes.assign(key=[4, 9]).to_parquet("boxed.parquet", write_covering_bbox=True, index=False)
    assert read_polygons(Path("boxed.parquet")).columns.column_names == ["key"]
