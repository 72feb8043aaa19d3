"""Every file is put in the observations' reference system, or refused with the reason."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import UTM, as_points, centres, in_degrees, raster, results, survey, targets
from predict_command import fails, files, predicted, succeeds

from krigbench.formats.crs import LONLAT, reproject
from krigbench.formats.layout import Layout
from krigbench.formats.reading import Reading, read_observations

rasterio = pytest.importorskip("rasterio")
xarray = pytest.importorskip("xarray")
pyproj = pytest.importorskip("pyproj")

pytestmark = [pytest.mark.xdist_group("predict"), pytest.mark.filterwarnings("ignore")]
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [45.0, 55.0],
    "longitude_of_central_meridian": 10.0,
    "latitude_of_projection_origin": 50.0,
    "earth_radius": 6371229.0,
}
# Written apart from the mappings above, so that these check them.
POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84"
CONE = "+proj=lcc +lat_1=45 +lat_2=55 +lon_0=10 +lat_0=50 +R=6371229 +x_0=400000"
STEPS = np.arange(-3.0, 4), np.arange(-2.0, 3)
GRIDS = {
    "rotated": (POLE, 1, 1, ROTATED, "degrees"),
    "metres": (CONE, 1e5, 1, LAMBERT | {"false_easting": 4e5}, "m"),
    "km": (CONE, 100, 1000, LAMBERT | {"false_easting": 400.0}, "km"),
    "km with WKT": (CONE, 100, 1000, {"crs_wkt": pyproj.CRS(CONE).to_wkt()}, "km"),
}


def model_grid(kind, mapped=True, listed=False, axes=True):
    """Writes grid.nc, whose variable is the cells' latitude, and returns their longitudes and latitudes."""
    system, step, size, mapping, unit = GRIDS[kind]
    x, y = (step * axis for axis in STEPS)
    lon, lat = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(
        *np.meshgrid(size * x, size * y)
    )
    across, up = dims = ("rlon", "rlat") if kind == "rotated" else ("x", "y")
    grid = xarray.Dataset({"height": (dims[::-1], lat, {"grid_mapping": "map"} if mapped else {})})
    if mapped:
        grid["map"] = ((), 0, mapping)
    if axes:
        grid = grid.assign_coords({across: (across, x, {"units": unit}), up: (up, y, {"units": unit})})
    if listed:
        grid = grid.assign_coords(lon=(dims[::-1], lon), lat=(dims[::-1], lat))
    grid.to_netcdf("grid.nc")
    return lon, lat


def latitudes():
    lon, lat = np.random.default_rng(0).uniform([-5, 42], [28, 58], (150, 2)).T
    files(pd.DataFrame({"lon": lon, "lat": lat, "value": lat + np.sin(lon) / 50}))
    return "obs.csv", "--set", "trend=linear"


@pytest.mark.parametrize("kind", GRIDS)
@pytest.mark.parametrize("has", ["a mapping", "both", "lists", "lists and no axes"])
def test_a_models_grid_is_mapped_where_it_lies(kind, has):
    lon, lat = model_grid(kind, has in {"a mapping", "both"}, has != "a mapping", "no axes" not in has)
    assert "Warning: grid.nc" not in succeeds(*latitudes(), "--at", "grid.nc", "-o", "out.nc")
    with xarray.open_dataset("out.nc") as out, xarray.open_dataset("grid.nc") as grid:
        assert_allclose(out["mean"], lat, atol=0.1)
        assert xarray.align(out["mean"], grid["height"], join="exact")[0].dims == grid["height"].dims
    # What was written says as much of its place as what was read.
    again = read_observations("out.nc", Layout(value="mean"))
    assert_allclose(reproject(again.coords, again.crs, LONLAT).T, [lon.ravel(), lat.ravel()], atol=1e-6)


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in GRIDS for name in ("out.tif", "out.nc")])
def test_gdal_finds_the_cells_where_they_lie(kind, name):
    model_grid(kind)
    succeeds(*latitudes(), "--at", "grid.nc", "-o", name)
    with rasterio.open(name if name.endswith("tif") else f"netcdf:{name}:mean") as out:
        places = np.transpose(out.xy(*np.indices(out.shape).reshape(2, -1)))
        assert_allclose(out.read(1).ravel(), reproject(places, out.crs, LONLAT)[:, 1], atol=0.1)


@pytest.mark.parametrize(
    ("kind", "cause"), [("rotated", "about a rotated pole"), ("km", "its axes are in km")]
)
def test_a_grid_that_is_plainly_not_in_degrees_is_refused_until_its_system_is_given(kind, cause):
    _, lat = model_grid(kind, mapped=False)
    assert cause in fails(*latitudes(), "--at", "grid.nc", "-o", "out.csv")
    system = GRIDS[kind][0] + " +units=km" * (kind == "km")
    succeeds(*latitudes(), "--at", "grid.nc", "--at-crs", system, "-o", "out.csv")
    assert_allclose(pd.read_csv("out.csv")[["lat", "mean"]].T, [lat.ravel()] * 2, atol=0.1)


def test_axes_that_count_cells_are_not_degrees():
    xarray.DataArray(np.ones((60, 9)), {"y": range(60), "x": range(9)}, name="v").to_netcdf("index.nc")
    assert "its axes are in cells" in fails(*latitudes(), "--at", "index.nc", "-o", "out.csv")


def test_listed_coordinates_win_over_a_mapping_that_contradicts_them():
    _, lat = model_grid("metres", listed=True)
    grid = xarray.load_dataset("grid.nc")
    grid["map"].attrs["latitude_of_projection_origin"] = 30.0
    grid.to_netcdf("grid.nc")
    assert "grid mapping contradicts" in succeeds(*latitudes(), "--at", "grid.nc", "-o", "out.csv")
    assert_allclose(results()["mean"], lat.ravel(), atol=0.1)


@pytest.mark.parametrize("grid", [{"mapped": True}, {"mapped": False, "listed": True}])
def test_a_models_grid_serves_as_observations_and_as_a_covariate(grid):
    lon, lat = model_grid("rotated", **grid)
    pd.DataFrame({"lon": lon.ravel() + 0.1, "lat": lat.ravel(), "value": 1}).to_csv("near.csv", index=False)
    succeeds("grid.nc", "--at", "near.csv", "-o", "out.csv")
    assert_allclose(results()["mean"], lat.ravel(), atol=0.1)
    data = read_observations("near.csv", Layout(covariates="grid.nc"))
    assert_array_equal(data.covariates["grid"], lat.ravel())


def test_sites_and_test_files_in_another_system_are_converted():
    expected, _ = predicted(survey(), targets())
    out, _ = predicted(survey(), in_degrees(targets()), "--crs", UTM)
    assert_allclose(out["mean"], expected["mean"], rtol=1e-7)
    on_sphere, _ = predicted(in_degrees(survey()), in_degrees(targets()))
    out, _ = predicted(in_degrees(survey()), targets(), "--at-crs", 32632)
    assert_allclose(out[["x", "mean"]].T, [targets().x, on_sphere["mean"]], rtol=1e-7)
    as_points(survey()).to_crs(3035).to_file("test.gpkg")
    reading = Reading("obs.csv", Layout())
    assert_allclose(reading.held_out("test.gpkg", reading.only_layer()).coords, reading.like.coords)


def test_an_unknown_system_is_assumed_only_where_nothing_speaks_against_it():
    image, arguments = centres()[0], ("obs.csv", "-o", "out.csv", "--at")
    files(survey(), targets())
    assert "was taken to be in that of a.tif" in succeeds(*arguments, raster("a.tif", image))
    assert "would lie far from it; give --crs" in fails(*arguments, raster("a.tif", image, box=(0, 0, 9, 9)))
    assert "lie far from the data's" in fails(*arguments, raster("a.tif", image, crs=None, box=(5, 5, 9, 9)))
    files(survey(), in_degrees(targets()).rename(columns={"lon": "x", "lat": "y"}))
    assert "give --at-crs" in fails(*arguments, "sites.csv", "--crs", UTM)
    files(in_degrees(survey()), targets())
    assert "are not degrees" in fails(*arguments, "sites.csv")


@pytest.mark.parametrize(
    ("crs", "name"),
    [(UTM, "transverse_mercator"), ("EPSG:28992", "oblique_stereographic"), (LONLAT, "latitude_longitude")],
)
def test_netcdf_names_its_grid_mapping(crs, name):
    succeeds(files()[0], "--grid", 2, "--crs", crs, "-o", "out.nc")
    with xarray.open_dataset("out.nc") as out, rasterio.open("netcdf:out.nc:mean") as by_gdal:
        assert out[out["mean"].grid_mapping].grid_mapping_name == name
        assert by_gdal.crs == crs and tuple(by_gdal.bounds) == (0, 0, 10, 10)


def test_longitudes_that_wrap_are_unwrapped_for_a_geotiff():
    lon, lat = np.arange(-4.5, 5), np.arange(40.5, 46)
    truth = np.add.outer(lat, lon / 5)
    cloudy = np.where(np.outer(lat == 42.5, lon == 0.5), np.nan, truth)
    xarray.DataArray(cloudy, {"lat": lat, "lon": lon % 360}, name="v").to_netcdf("wraps.nc")
    succeeds("wraps.nc", "-o", "out.tif", "--plot", "map.png")
    with rasterio.open("out.tif") as out:
        assert tuple(out.bounds) == (-5, 40, 5, 46)
        assert_allclose(out.read(1)[::-1], truth, atol=0.15)
    files("lon,lat,value\n-4.4,40.4,1\n364.4,45.6,2\n0.2,40.6,3\n9,41,4\n")
    sampled = read_observations("obs.csv", Layout(covariates="v=wraps.nc")).covariates["v"]
    assert_array_equal(sampled, truth[[0, -1, 0], [0, -1, 5]])


def test_longitudes_of_either_convention_meet_even_when_taken_as_flat():
    data, at = (in_degrees(table).assign(lon=lambda t: t.lon - 20) for table in (survey(), targets()))
    expected, _ = predicted(data, at, "--geometry", "plane")
    out, _ = predicted(data, at.assign(lon=at.lon + 360), "--geometry", "plane")
    assert_allclose(out[["lon", "mean"]], expected[["lon", "mean"]] + [360, 0])


def test_a_variable_is_read_on_its_own_axes():
    north, east = {"units": "degrees_north"}, {"units": "degrees_east"}
    axes = {"slat": ([1.5], north), "slon": ([4.5, 5.5], east), "lat": ([1, 2], north), "lon": ([5, 6], east)}
    fields = {"u": (("slat", "lon"), [[7, 8]]), "t": (("lat", "lon"), [[1, 2], [3, 4]])}
    xarray.Dataset(fields, {name: (name, *axis) for name, axis in axes.items()}).to_netcdf("staggered.nc")
    assert read_observations("staggered.nc", Layout(value="t")).coords.tolist() == [
        [5, 1],
        [6, 1],
        [5, 2],
        [6, 2],
    ]
    assert read_observations("staggered.nc:u").coords.tolist() == [[5, 1.5], [6, 1.5]]
    assert "it has 'u', 't'" in fails("staggered.nc", "--value", "wind", "-o", "out.csv")
    assert "name one, as in staggered.nc:u" in fails(*latitudes(), "--at", "staggered.nc", "-o", "out.csv")
