"""Every format gives the result of the plain CSV, and one that is not read is named."""

import bz2
import datetime
import gzip
import importlib.util
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import UTM, as_points, centres, in_degrees, raster, results, survey, targets
from predict_command import fails, files, predicted, succeeds

from krigbench import InputError, memory
from krigbench.formats.crs import differ
from krigbench.formats.layout import Layout
from krigbench.formats.reading import read_observations

geopandas = pytest.importorskip("geopandas")
openpyxl = pytest.importorskip("openpyxl")

pytestmark = [pytest.mark.xdist_group("predict"), pytest.mark.filterwarnings("ignore")]
DATA = survey()
CSV = DATA.to_csv(index=False).encode()
BARE = DATA.to_csv(index=False, header=False, sep=" ")
WKT = DATA.assign(WKT=[f"POINT ({x} {y})" for x, y in zip(DATA.x, DATA.y, strict=True)])[["WKT", "value"]]


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def save(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def rows_of(table):
    return [list(table.columns), *table.to_numpy().tolist()]


def zipped_shapefile(name):
    as_points(DATA).to_file("points.shp")
    save(name, zipped({f"survey/{path.name}": path.read_bytes() for path in Path().glob("points.*")}))


def r_file(name):
    import rdata

    rdata.write_rds(name, DATA) if name.endswith("rds") else rdata.write_rda(name, {"soil": DATA, "n": 1})


def assert_is_the_survey(data):
    assert_allclose(np.column_stack([data.coords, data.values]), DATA, rtol=1e-13)


WITH_A_SYSTEM = {
    **dict.fromkeys(["a.gpkg", "a.shp", "a #1?.geojson"], lambda name: as_points(DATA).to_file(name)),
    "a.fgb": lambda name: as_points(DATA).to_file(name, SPATIAL_INDEX="NO"),
    "stale columns.gpkg": lambda name: as_points(DATA).assign(X=1.0, Y=2.0).to_file(name),
    "a.parquet": lambda name: as_points(DATA).to_parquet(name),
    "arrow.parquet": lambda name: as_points(DATA).to_parquet(name, geometry_encoding="geoarrow"),
    "columns too.parquet": lambda name: as_points(DATA).assign(x=DATA.x, y=DATA.y).to_parquet(name),
    "ewkt.csv": lambda name: WKT.assign(WKT="SRID=32632;" + WKT.WKT).to_csv(name, index=False),
    "shapefile.zip": zipped_shapefile,
}
WITHOUT = {
    "a.csv.gz": gzip.compress(CSV),
    "a.csv.xz": lzma.compress(CSV),
    "a.csv.bz2": bz2.compress(CSV),
    "a.zip": zipped({"README.txt": "Soil", "../d/a.csv": CSV, "__MACOSX/d/._a.csv": "x"}),
    "wkt.csv": WKT.to_csv(index=False),
    "wkt.tsv": WKT.replace(r"POINT \((.*)\)", r"Point Z (\1 3)", regex=True).to_csv(index=False, sep="\t"),
    "gslib.dat": "Soil, 1990\n3\nXlocation\nYlocation\nzinc      ppm\n" + BARE.replace(" ", " \t "),
    "bare.xyz": "# exported\n" + BARE,
    "bare.csv": BARE.replace(" ", ";").replace(".", ","),
    "named in a remark.xyz": "# x y zinc\n" + BARE,
    "a.xlsx": lambda name: workbook(name, Soil=rows_of(DATA)),
    "misnamed.csv": lambda name: workbook(name, Soil=rows_of(DATA)),
    "dressed.xlsx": lambda name: workbook(
        name,
        Notes=[["Made by", "the lab"], [1, 2]],
        Soil=[
            ["Survey\nof soil"],
            [],
            [None, "x", "y", "value", "day"],
            [None, "m", "m", "ppm"],
            *([None, x, str(y), value, datetime.date(2024, 3, 1)] for x, y, value in rows_of(DATA)[1:]),
            ["Total", None, None, 600],
        ],
    ),
    "a.rda": r_file,
    "a.rds": r_file,
    "metres.geojson": lambda name: as_points(DATA, None).to_file(name),
    "no system.gpkg": lambda name: as_points(DATA, None).to_file(name),
}


@pytest.mark.parametrize("name", WITH_A_SYSTEM | WITHOUT)
def test_a_file_gives_its_points_and_its_system(name):
    make = (WITH_A_SYSTEM | WITHOUT)[name]
    make(name) if callable(make) else save(name, make)
    data = read_observations(name)
    assert_is_the_survey(data)
    assert data.geometry == "plane" and (data.crs is None) == (name in WITHOUT) and not differ(data.crs, UTM)


def test_bare_columns_are_announced_and_can_be_numbered():
    assert "its 3 columns were read as x, y, value" in predicted(BARE, targets())[1]
    save("wide.txt", DATA.assign(n=1)[["n", "value", "y", "x"]].to_csv(index=False, header=False))
    assert_is_the_survey(read_observations("wide.txt", Layout(x=4, y=3, value=2)))


def test_one_of_several_sheets_layers_or_members_is_named_after_a_colon():
    other = DATA.assign(value=0.0)
    workbook("two.xlsx", Spring=rows_of(other), Autumn=rows_of(DATA))
    as_points(other).to_file("two.gpkg", layer="Spring")
    as_points(DATA).to_file("two.gpkg", layer="Autumn")
    save("two.zip", zipped({"Spring": other.to_csv(), "Autumn": CSV}))
    for name in ("two.xlsx", "two.gpkg", "two.zip"):
        assert f"'Spring', 'Autumn'; name one, as in {name}:Spring" in fails(
            name, "--grid", 99, "-o", "out.csv"
        )
        assert_is_the_survey(read_observations(f"{name}:Autumn"))
    assert "no sheets or layers" in fails(save("a.csv", CSV) + ":Autumn", "--grid", 99, "-o", "out.csv")


def test_a_workbooks_error_gives_the_row_and_numbers_may_be_text():
    rows = [["Title"], [], ["x", "y", "value"], [1.5, 2, 1.234], [2, 1, "8,5"], [3, 3, 2.25]]
    with pytest.raises(InputError, match=r"a\.xlsx, row 5: '8,5' in column 'value'"):
        read_observations(workbook("a.xlsx", Soil=rows))
    assert read_observations("a.xlsx", Layout(decimal="comma")).values.tolist() == [1.234, 8.5, 2.25]


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.asc", "AAIGrid"), ("a.img", "HFA"), ("a.bil", "EHdr"), ("a.dat", "ENVI"), ("a.gpkg", "GPKG")],
)
def test_any_raster_is_read_as_one(name, driver):
    x, y = centres(8)
    image = (x - x.min() + 2 * (y - y.min())).astype("float32")
    image[2, 3] = -9999
    data = read_observations(raster(name, image, driver=driver), Layout(missing=-9999))
    known = image != -9999
    assert_allclose(np.column_stack([data.coords, data.values]).T, [x[known], y[known], image[known]])
    assert data.table.raster and "32N" in data.crs


def test_a_geopackage_of_predictions_has_the_sites_own_points_and_columns():
    expected, _ = predicted(DATA, targets())
    at = as_points(targets().assign(Mean=3, name="007")).to_crs(4326)
    at.to_file("sites.geojson")
    succeeds("obs.csv", "--crs", UTM, "--at", "sites.geojson", "-o", "out.gpkg")
    out = geopandas.read_file("out.gpkg")
    assert out.crs == "EPSG:4326" and out.geom_equals_exact(at, 1e-9).all()
    assert_allclose(out["mean"], expected["mean"], rtol=1e-6)
    assert set(out["Mean_"]) == {3} and set(out["name"]) == {"007"}
    assert sorted(path.name for path in Path().glob("*out*")) == ["out.csv", "out.gpkg"]


@pytest.mark.parametrize(
    "angle",
    [
        "{d}°{m}'{s:.6f}\"{h}",
        "{h} {d}º {m}′ {s:.6f}″",
        "{sign}{d}:{m}:{s:.6f}",
        "{d} {m} {s:.6f} {h}",
        "{whole}{h}",
    ],
)
def test_degrees_minutes_and_seconds_are_read(angle):
    def written(degrees, letters):
        d, m, s = int(abs(degrees)), int(abs(degrees) * 60 % 60), abs(degrees) * 3600 % 60
        return angle.format(
            d=d, m=m, s=s, h=letters[degrees < 0], sign="-" * (degrees < 0), whole=abs(degrees)
        )

    places = [(-0.51, 51.3851), (9.8861, -0.26), (-170.02, -45.51)]
    rows = [(written(lon, "EW"), written(lat, "NS"), 1) for lon, lat in places]
    pd.DataFrame(rows, columns=["x", "y", "value"]).to_csv("a.csv", index=False)
    data = read_observations("a.csv")
    assert_allclose(data.coords, places, atol=1e-8)
    assert data.geometry == "sphere"


@pytest.mark.parametrize(
    ("cell", "cause"), [("51°N", "look swapped"), ("9°75'E", "is not an angle"), ("-9°30'E", "contradicts")]
)
def test_a_wrong_angle_is_named(cell, cause):
    error = fails(*files(f"lon,lat,value\n8°E,50°N,1\n{cell},51°N,2\n"))
    assert "line 3" in error and cause in error


def test_longer_names_and_longitudes_past_360_are_on_the_sphere():
    data, at = (in_degrees(table) for table in (DATA, targets()))
    expected, _ = predicted(data, at)
    longer = {"lon": "station_longitude", "lat": "station_latitude"}
    out, printed = predicted(
        data.assign(lon=data.lon + 360).rename(columns=longer), at.rename(columns=longer)
    )
    assert "on the sphere" in printed
    assert_allclose(out["mean"], expected["mean"], rtol=1e-5)
    succeeds("obs.csv", "--x", longer["lon"], "--y", longer["lat"], "--at", "sites.csv", "-o", "out.csv")
    assert_allclose(results()["mean"], expected["mean"], rtol=1e-5)
    assert "found no coordinates" in fails(*files("lon_error,lat_error,value\n1,2,3\n"))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('<?xml version="1.0"?>\n<kml xmlns="x">', "is KML"),
        ("<html><table><tr><td>x</td>", "is a web page"),
        ('<?xml version="1.0"?>\n<Workbook>', "a workbook saved as XML"),
        ('[{"x": 1}]', "JSON but not GeoJSON"),
        ('{"x": [1]}', "JSON but not GeoJSON"),
        (b"%PDF-1.7", "a PDF document"),
        (b"LASF\0\0", "a LAS point cloud"),
        (b"\x0e\x03\x13\x01", "is HDF4"),
        (b"SQLite format 3\0", "an SQLite database"),
        (zipped({"doc.kml": ""}), "is KMZ"),
        (gzip.compress(CSV)[:200], "damaged or cut short"),
        (b"\0\0\x27\x0a" + bytes(99), "lacks its .shx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "is not a workbook"),
        ('WKT,value\n"POLYGON ((0 0,1 0,1 1,0 0))",3\n', "is not a point"),
    ],
    ids=lambda given: given if isinstance(given, str) and len(given) < 25 else "",
)
def test_a_format_that_is_not_read_is_named(content, kind):
    assert kind in fails(*files(content))


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, lambda text: zipped({"a.csv": text})])
def test_a_file_that_unpacks_past_the_limit_is_refused(pack, monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 2e7)
    assert "unpacks to more than 2 MB" in fails(*files(pack(b"x,y,value\n" + b"1,2,3\n" * 400_000)))


@pytest.mark.parametrize(
    ("name", "module", "command"),
    [
        ("a.gpkg", "pyogrio", "pip install pyogrio"),
        ("a.xlsx", "python_calamine", "pip install python-calamine"),
    ],
)
def test_a_missing_library_comes_with_the_command_that_installs_it(name, module, command, monkeypatch):
    (WITH_A_SYSTEM | WITHOUT)[name](name)
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == module else find(name))
    assert command in fails(name, "--grid", 99, "-o", "out.csv")
