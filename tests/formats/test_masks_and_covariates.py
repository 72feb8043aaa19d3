"""Sites that stay empty, and covariates from columns and rasters."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from places import RESULTS, SOUTH, UTM, WEST, bands_of, centres, in_degrees, raster, results, survey, targets
from predict_command import fails, files, predicted, succeeds
from scipy.spatial.distance import cdist

import krigbench
from krigbench.formats.cells import Cells

rasterio = pytest.importorskip("rasterio")
geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

pytestmark = [pytest.mark.xdist_group("predict"), pytest.mark.filterwarnings("ignore")]
X, Y = centres()
LAND = X < WEST + 600
HEIGHT = np.random.default_rng(2).uniform(200, 900, X.shape)
COVER = (1 + (X // 50 + Y // 50) % 3).astype("uint8")


def sampled(image, table):
    return image[((SOUTH + 1000 - table.y) // 50).astype(int), ((table.x - WEST) // 50).astype(int)]


def mask(kind):
    shapes = geopandas.GeoSeries([shapely.box(WEST - 99, SOUTH - 99, WEST + 600, SOUTH + 1099)], crs=UTM)
    if kind == "zero.tif":
        return raster(kind, LAND.astype("uint8"))
    if kind == "no data.tif":
        return raster(kind, np.where(LAND, 5.0, np.nan), nodata=np.nan)
    if kind == "degrees.tif":
        return raster(
            kind, np.ones((3, 3)), crs="EPSG:4326", box=(8.9, 50, shapes.to_crs(4326).total_bounds[2], 51)
        )
    frame = shapes.to_crs(4326 if kind.endswith("json") else 3035).to_frame("geometry")
    frame.to_parquet(kind) if kind.endswith("parquet") else frame.to_file(kind)
    return kind


@pytest.mark.parametrize(
    "kind", ["zero.tif", "no data.tif", "degrees.tif", "a.gpkg", "a.shp", "a.geojson", "a.parquet"]
)
def test_all_outside_a_mask_is_empty_and_all_inside_is_unchanged(kind):
    files(survey())
    arguments = "obs.csv", "--crs", UTM, "--at", raster("grid.tif", X), "-o", "out.tif"
    succeeds(*arguments)
    whole = bands_of("out.tif")
    assert "of which 160 will be empty" in succeeds(*arguments, "--mask", mask(kind))
    for name, image in bands_of("out.tif").items():
        assert_allclose(image, np.where(LAND, whole[name], np.nan))


def test_a_mask_keeps_the_sea_from_being_filled_with_the_clouds():
    truth, cloud, sea = np.sin(X / 400) + Y / 900, np.hypot(X - X[9, 5], Y - Y[9, 5]) < 120, X > WEST + 800
    raster("cloudy.tif", np.where(cloud | sea, np.nan, truth), nodata=np.nan)
    succeeds("cloudy.tif", "--mask", mask("zero.tif"), "-o", "out.tif")
    assert_allclose(bands_of("out.tif")["mean"], np.where(LAND, truth, np.nan), atol=0.05)
    nothing = raster("none.tif", np.zeros_like(X))
    assert "no site lies inside --mask" in fails("cloudy.tif", "--mask", nothing, "-o", "out.tif")


def test_sites_too_far_from_the_data_are_empty_in_metres_or_kilometres():
    data, at = survey(), pd.DataFrame({"x": X.ravel(), "y": Y.ravel()})
    nearest = cdist(at, data[["x", "y"]]).min(axis=1)
    out, _ = predicted(data, at, "--max-distance", 80)
    assert_array_equal(out["mean"].isna(), nearest > 80)
    out, _ = predicted(in_degrees(data), in_degrees(at), "--max-distance", 0.08)
    assert_array_equal(out["mean"].isna()[abs(nearest - 80) > 1], nearest[abs(nearest - 80) > 1] > 80)
    assert "which is 1e-09 km" in fails("obs.csv", "--at", "sites.csv", "-o", "a.csv", "--max-distance", 1e-9)


@given(st.integers(-3, 43), st.integers(-3, 43), st.sampled_from([-2.0, 2.0]))
def test_a_point_takes_the_cell_that_gdal_gives_it(column, row, dy):
    cells, x, y = Cells.regular(10, 50, 2, dy, 10, 10), 10 + column / 2, 50 + dy * row / 4
    down, across = rasterio.transform.rowcol(rasterio.Affine(2, 0, 10, 0, dy, 50), x, y)
    expected = min(down, 9) * 10 + min(across, 9) if 0 <= column <= 40 and 0 <= row <= 40 else -1
    assert cells.holding(np.array([[x, y]]), degrees=False) == [expected]


def test_a_raster_is_sampled_at_the_observations_and_the_sites():
    data, at = (table.assign(elev=sampled(HEIGHT, table)) for table in (survey(), targets()))
    data["value"] += data.elev / 100
    expected, _ = predicted(data, at, "--covariates", "elev")
    raster("dem.tif", HEIGHT)
    for entry in ("elev=dem.tif", "dem.tif"):
        out, _ = predicted(
            data.drop(columns="elev"), in_degrees(targets()), "--crs", UTM, "--covariates", entry
        )
        assert_allclose(out[RESULTS], expected[RESULTS], rtol=1e-6)
    succeeds("obs.csv", "--covariates", "elev", "--at", "dem.tif", "-o", "lent.tif")
    succeeds("obs.csv", "--covariates", "dem.tif", "--grid", 50, "-o", "grid.tif")
    model = krigbench.method("vecchia").fit(data[["x", "y"]], data.value, data[["elev"]])
    image = model.predict(np.column_stack([X.ravel(), Y.ravel()]), {"elev": HEIGHT.ravel()}).mean
    for name in ("lent.tif", "grid.tif"):
        assert_allclose(bands_of(name)["mean"].ravel(), image, rtol=1e-6)
    assert "would overwrite the input" in fails(
        "obs.csv", "--covariates", "h=dem.tif", "--grid", 50, "-o", "dem.tif"
    )


def test_a_row_without_a_covariate_is_dropped_and_such_a_site_is_empty():
    data, at = (table.assign(elev=sampled(HEIGHT, table)) for table in (survey(), targets()))
    expected, _ = predicted(data.drop(3), at, "--covariates", "elev")
    data.loc[3, "elev"] = at.loc[1, "elev"] = np.nan
    out, printed = predicted(data, at, "--covariates", "elev")
    assert "dropped 1 of 60 rows that have no 'elev' (the first: line 5)" in printed
    assert_allclose(out[RESULTS], expected[RESULTS].drop(1).reindex(range(7)))
    half = raster("half.tif", np.where(LAND, HEIGHT, -1), nodata=-1)
    out, printed = predicted(survey(), targets(), "--covariates", half)
    assert f"dropped {np.sum(data.x >= WEST + 600)} of 60 rows" in printed
    assert_array_equal(out["mean"].isna(), at.x >= WEST + 600)


def test_an_observed_cell_without_a_covariate_keeps_its_value():
    values = np.where(X[0, 3] == X, np.nan, np.sin(X / 400) + HEIGHT / 500)
    dem = raster("dem.tif", np.where(LAND, HEIGHT, np.nan), nodata=np.nan)
    succeeds(raster("cloudy.tif", values, nodata=np.nan), "--covariates", dem, "-o", "out.tif")
    assert_array_equal(bands_of("out.tif")["mean"][~LAND], values[~LAND])


def test_a_code_among_the_covariates_is_named_and_can_be_declared():
    files(survey().assign(elev=lambda table: sampled(HEIGHT, table)))
    arguments = "obs.csv", "--covariates", "elev", "--at", raster("dem.tif", np.where(LAND, HEIGHT, -9999))
    printed = succeeds(*arguments, "-o", "out.tif")
    assert "if it is, --missing -9999" in printed and "far outside its fitted range" in printed
    assert "no effect" not in succeeds(*arguments, "-o", "out.tif", "--missing", -9999)
    assert_array_equal(np.isnan(bands_of("out.tif")["mean"]), ~LAND)


def test_classes_may_be_words_codes_or_a_raster():
    words, effects = np.array(["", "peat", "clay", "none"]), np.array([0, 8, -5, 1])
    data, at = (table.assign(code=sampled(COVER, table)) for table in (survey(), targets()))
    data, at = (
        data.assign(value=data.value + effects[data.code], soil=words[data.code]),
        at.assign(soil=words[at.code]),
    )
    out, _ = predicted(data, at, "--covariates", "soil")
    assert_allclose(out["mean"] - effects[at.code], predicted(survey(), targets())[0]["mean"], atol=0.15)
    for arguments in (["--classes", "code"], ["--classes", f"cover={raster('cover.tif', COVER)}"]):
        assert_allclose(predicted(data, at, *arguments)[0]["mean"], out["mean"], rtol=1e-5)
    data.astype({"code": str}).astype({"code": "category"}).to_parquet("obs.parquet")
    succeeds("obs.parquet", "--covariates", "code", "--at", "sites.csv", "-o", "out.csv")
    assert_allclose(results()["mean"], out["mean"], rtol=1e-5)
    at.loc[0, "soil"] = "chalk"
    out, printed = predicted(data, at, "--covariates", "soil")
    assert "no observations: 'chalk'" in printed and list(out["mean"].isna()) == [True] + [False] * 6
