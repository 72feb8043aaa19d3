"""A user's file never leads GDAL to another file. Every reference here is to one that the test made."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from places import as_points, raster, survey
from predict_command import fails, files

rasterio = pytest.importorskip("rasterio")

pytestmark = pytest.mark.xdist_group("predict")
VRT = (
    '<VRTDataset rasterXSize="4" rasterYSize="4"><GeoTransform>500000,250,0,5601000,0,-250</GeoTransform>'
    '<VRTRasterBand dataType="Float64" band="1"><SimpleSource>'
    '<SourceFilename relativeToVRT="1">other.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
)
IMAGE = np.arange(16.0).reshape(4, 4)


def as_every_input(name):
    files(survey())
    yield fails(name, "--grid", 100, "-o", "out.csv")
    yield fails("obs.csv", "--at", name, "-o", "out.csv")
    yield fails("obs.csv", "--grid", 100, "--mask", name, "-o", "out.csv")
    yield fails("obs.csv", "--grid", 100, "--covariates", f"height={name}", "-o", "out.csv")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.vrt", VRT, "virtual raster"),
        ("a.tif", VRT, "virtual raster"),
        # These get past the table of formats, and reach GDAL.
        ("a.bil", f"text first {VRT}", "nor a raster that GDAL can read"),
        ("a.img", VRT.join(["\x01" * 9, ""]), "nor a raster that GDAL can read"),
        ("a.shp", "<OGRVRTDataSource><OGRVRTLayer name='obs'/></OGRVRTDataSource>", "virtual layer"),
    ],
)
def test_a_virtual_dataset_is_refused_under_any_name(name, content, cause):
    raster("other.tif", IMAGE)
    Path(name).write_text(content)
    assert all(cause in error for error in as_every_input(name))


@pytest.mark.parametrize("ending", [".msk", ".OVR", ".aux"])
def test_a_virtual_dataset_beside_a_raster_is_refused(ending):
    raster("other.tif", IMAGE)
    Path(raster("a.tif", IMAGE) + ending).write_text(VRT)
    assert all(f"has beside it a.tif{ending}" in error for error in as_every_input("a.tif"))


def test_overviews_in_another_file_are_refused():
    with rasterio.open(raster("a.tif", IMAGE), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=raster("other.tif", IMAGE))
    assert all("names a file for its overviews" in error for error in as_every_input("a.tif"))


def test_a_linked_system_in_geojson_is_refused():
    link = {"type": "link", "properties": {"href": "other.prj"}}
    text = json.dumps(json.loads(as_points(survey()).to_json()) | {"crs": link})
    Path("a.json").write_text(text.replace('"link"', '"\\u004cink"'))
    assert all("as a link" in error for error in as_every_input("a.json"))


def test_a_virtual_table_in_a_geopackage_is_refused():
    as_points(survey()).to_file("a.gpkg")
    with closing(sqlite3.connect("a.gpkg")) as database, database:
        database.execute("PRAGMA writable_schema=ON")
        text = "CREATE VIRTUAL TABLE t USING VirtualText('obs.csv', 'UTF-8')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, ?)", [text])
    assert all("has a virtual table" in error for error in as_every_input("a.gpkg"))


def test_a_path_of_gdals_own_is_no_file():
    raster("/vsimem/a.tif", IMAGE)
    assert all("does not exist" in error for error in as_every_input("/vsimem/a.tif"))
