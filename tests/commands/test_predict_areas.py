"""`--block` and `--areas`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import SOUTH, UTM, WEST, as_points, bands_of, centres, in_degrees, raster, survey, targets
from predict_command import fails, files, predicted, succeeds

import krigbench

geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
pytestmark = pytest.mark.xdist_group("predict")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def box(left, low, right, high):
    return shapely.box(WEST + left, SOUTH + low, WEST + right, SOUTH + high)


def fields():
    """One has a hole, and one has two parts."""
    shapes = [box(0, 0, 600, 500) - box(100, 100, 400, 400), box(700, 0, 800, 900) | box(0, 800, 200, 1000)]
    return geopandas.GeoDataFrame({"code": ["007", "b"], "mean": [1, 2]}, geometry=shapes, crs=UTM)


def fitted(data):
    return krigbench.method("vecchia").fit(data[["x", "y"]], data.value)


def test_blocks_are_the_librarys():
    out, printed = predicted(survey(), targets(), "--block", "200,50", "--crs", UTM, "--above", 10)
    expected = fitted(survey()).predict(targets(), block=(200, 50))
    assert_allclose(out[["mean", "sd", "above_10"]].T, [expected.mean, expected.sd, expected.exceedance(10)])
    assert "mean over a block of 200 by 50 m" in printed


def test_a_block_is_in_the_units_of_the_sites():
    as_points(survey()).to_crs(3857).to_file("obs.gpkg")
    raster("at.tif", np.ones((4, 4)))
    succeeds("obs.gpkg", "--at", "at.tif", "--block", 250, "-o", "out.tif")
    expected = fitted(survey()).predict(np.reshape(centres(4), (2, -1)).T, block=250)
    assert_allclose(bands_of("out.tif")["mean"].ravel(), expected.mean, atol=0.01)
    assert_allclose(bands_of("out.tif")["sd"].ravel(), expected.sd, rtol=0.1)
    assert "is in degrees" in fails(*files(survey(), in_degrees(targets())), "--crs", UTM, "--block", 250)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3035"])
def test_areas_keep_their_attributes_shapes_and_system(crs):
    files(survey())
    (given := fields().to_crs(crs)).to_file("fields.shp")
    succeeds("obs.csv", "--crs", UTM, "--areas", "fields.shp", "-o", "out.gpkg", "--plot", "map.png")
    out, expected = geopandas.read_file("out.gpkg"), fitted(survey()).predict_areas(list(fields().geometry))
    assert out.crs == crs
    assert out.geom_equals(given).all()
    assert (out.code.tolist(), out.mean_site.tolist()) == (["007", "b"], [1, 2])
    assert_allclose(out["mean"], expected.mean, atol=0.005)
    assert_allclose(out.sd, expected.sd, rtol=0.05)


def test_an_area_across_the_seam_of_the_datas_longitudes_stays_whole():
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0, 360, 80), rng.uniform(-60, 60, 80)
    data = pd.DataFrame({"lon": lon, "lat": lat, "value": np.cos(np.radians(lon)) + rng.normal(0, 0.01, 80)})
    files(data)
    for middle, crs in (0, 3857), (180, 3832):
        area = geopandas.GeoSeries([shapely.box(middle - 9, -9, middle + 9, 9)], crs=4326)
        area.to_crs(crs).to_file("area.gpkg")
        succeeds("obs.csv", "--areas", "area.gpkg", "-o", "out.csv")
        assert pd.read_csv("out.csv")["mean"][0] == pytest.approx(np.cos(np.radians(middle)), abs=0.1)


def test_rows_without_a_polygon_stay_empty_and_layers_repeat_the_areas():
    files(pd.concat([survey().assign(day=day, value=survey().value + day) for day in (1, 2)]))
    fields().reindex([0, 5, 1]).to_file("fields.gpkg")
    printed = succeeds("obs.csv", "--by", "day", "--areas", "fields.gpkg", "-o", "out.gpkg", method="exact")
    means = geopandas.read_file("out.gpkg")["mean"].to_numpy().reshape(2, 3)
    assert_allclose(means[1] - means[0], [1, np.nan, 1], atol=1e-4)
    assert "have no polygon" in printed


@pytest.mark.parametrize("option", ["--covariates", "--classes"])
def test_a_mean_takes_in_how_a_raster_varies_across_the_area(option):
    x, y = centres(50)
    steps = (x - WEST) // 200 % 3
    raster("cover.tif", steps)
    data = survey()
    data["value"] = np.exp(data.value - 10 + 1.5 * ((data.x - WEST) // 200 % 3))
    files(data, pd.DataFrame({"x": x.ravel(), "y": y.ravel()}))
    fit = ("obs.csv", "--crs", UTM, option, "cover.tif", "--transform", "log", "-o", "out.csv")
    succeeds(*fit, "--at", "sites.csv")
    points = pd.read_csv("out.csv")
    fields().to_file("fields.gpkg")
    succeeds(*fit, "--areas", "fields.gpkg")
    inside = [shapely.contains_xy(shape, points.x, points.y) for shape in fields().geometry]
    assert_allclose(
        pd.read_csv("out.csv")["mean"], [points["mean"][rows].mean() for rows in inside], rtol=0.03
    )
    succeeds(*fit, "--grid", 1000, "--block", 1000)
    assert_allclose(pd.read_csv("out.csv")["mean"], points["mean"].mean(), rtol=0.03)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--areas f.gpkg --grid 5", "both give the sites"),
        ("--areas f.gpkg --block 5", "in place of --areas"),
        ("--areas f.gpkg --mask f.gpkg", "clip the polygons"),
        ("--areas f.gpkg --max-distance 5", "clip the polygons"),
        ("--areas f.gpkg --draws 5", "are of points"),
        ("--areas f.gpkg -o out.tif", "is a raster"),
        ("--areas f.gpkg -o f.gpkg", "would overwrite the input"),
        ("--areas f.gpkg --covariates z --value value", "no attribute 'z'"),
        ("--areas f.gpkg --at-crs 4326", "is not in degrees"),
        ("--areas f.gpkg --method nngp", "use --method auto, vecchia or exact"),
        ("--grid 50 --block 5 --method frk", "use --method auto, vecchia or exact"),
        ("--grid 50 --block 0", "above 0"),
        ("--block 5", "--at or --grid"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_fit(options, cause, monkeypatch):
    monkeypatch.delattr(krigbench.Method, "fit")
    files(survey().assign(z=np.arange(60)))
    fields().to_file("f.gpkg")
    assert cause in fails("obs.csv", "--value", "value", "--crs", UTM, "-o", "out.csv", *options.split())
