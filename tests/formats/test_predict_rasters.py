"""GeoTIFF and NetCDF through `krigbench predict`, read back by GDAL and xarray."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from predict_command import fails, field, files, predicted, succeeds

from krigbench import InputError
from krigbench.formats.layout import Layout
from krigbench.formats.reading import read_observations

rasterio = pytest.importorskip("rasterio")
xarray = pytest.importorskip("xarray")
pytest.importorskip("netCDF4")

pytestmark = pytest.mark.xdist_group("predict")
DOWN, ACROSS = np.mgrid[:12, :16]
TRUTH = np.sin(ACROSS / 4) + DOWN / 5
GAP = (abs(DOWN - 3) < 2) & (abs(ACROSS - 11) < 2)
CLOUDY = np.where(GAP, np.nan, TRUTH)
METRES = rasterio.Affine(30, 0, 500_010, 0, -20, 4_100_000)
DEGREES = rasterio.Affine(0.25, 0, -95, 0, -0.25, 37)
LON, LAT = -94.875 + 0.25 * np.arange(16), 36.875 - 0.25 * np.arange(12)


def geotiff(name, *bands, transform=METRES, crs="EPSG:32615", nodata=np.nan, **properties):
    profile = {"width": 16, "height": 12, "count": len(bands), "dtype": bands[0].dtype}
    with rasterio.open(name, "w", "GTiff", transform=transform, crs=crs, nodata=nodata, **profile) as target:
        target.write(np.array(bands))
        for key, given in properties.items():
            setattr(target, key, given)
    return name


def layer(image=CLOUDY):
    return xarray.DataArray(image, {"lat": LAT, "lon": LON}, name="temp", attrs={"units": "K"})


def assert_filled(image):
    assert_array_equal(image[~GAP], TRUTH[~GAP])
    assert_allclose(image[GAP], TRUTH[GAP], atol=0.1)


@pytest.mark.parametrize(("transform", "crs"), [(METRES, "EPSG:32615"), (DEGREES, "EPSG:4326")])
def test_a_filled_raster_has_the_same_cells_in_both_formats(transform, crs):
    geotiff("cloudy.tif", CLOUDY, transform=transform, crs=crs)
    printed = succeeds("cloudy.tif", "-o", "filled.tif")
    assert ("on the sphere" in printed) == (crs == "EPSG:4326")
    succeeds("cloudy.tif", "-o", "filled.nc")
    for name in ("filled.tif", "netcdf:filled.nc:mean"):
        with rasterio.open(name) as source:
            assert source.crs == crs and source.transform.almost_equals(transform) and np.isnan(source.nodata)
            assert_filled(source.read(1))
    with rasterio.open("filled.tif") as source:
        assert source.descriptions == ("mean", "sd", "lower", "upper")
        assert_array_equal(source.read_masks(2) > 0, GAP)
    ours, again = (read_observations(name, Layout(value="mean")) for name in ("filled.tif", "filled.nc"))
    assert_array_equal(ours.coords, again.coords)
    assert rasterio.CRS.from_user_input(again.crs) == crs


@pytest.mark.parametrize("turn", [lambda a: a, lambda a: a[::-1], lambda a: a.T, lambda a: a[:, ::-1]])
def test_netcdf_axes_may_run_either_way(turn):
    turn(layer()).to_netcdf("cloudy.nc")
    succeeds("cloudy.nc", "-o", "filled.nc")
    with xarray.open_dataset("filled.nc") as filled:
        assert_filled(filled["mean"].sel(lat=LAT, lon=LON).to_numpy())
        assert filled["sd"].units == "K" and filled["sd"].count() == GAP.sum()
    succeeds("cloudy.nc", "-o", "filled.tif")
    with rasterio.open("filled.tif") as source:
        assert source.crs == "EPSG:4326" and source.transform.e < 0
        places = zip(LON[ACROSS].flat, LAT[DOWN].flat, strict=True)
        assert_filled(np.reshape(list(source.sample(places, 1)), TRUTH.shape))


def test_packed_values_are_unpacked_and_codes_are_the_stored_numbers():
    stored = np.where(GAP, -1, np.rint(TRUTH * 1000) + 2000).astype("int16")
    stored[0, 0] = -9999
    geotiff("packed.tif", stored, nodata=-1, scales=[0.001], offsets=[-2])
    packed = layer(stored).assign_attrs(scale_factor=0.001, add_offset=-2.0, _FillValue=-1)
    packed.to_netcdf("packed.nc")
    for name in ("packed.tif", "packed.nc"):
        assert_allclose(read_observations(name, Layout(missing=-9999)).values, TRUTH[~GAP][1:], atol=1e-3)


def test_bands_are_chosen_by_name_or_number_and_may_be_covariates():
    height = np.where((DOWN == 3) & (ACROSS == 11), np.nan, np.sin(ACROSS / 4))
    geotiff("two.tif", height, CLOUDY, descriptions=("height", "temp"))
    assert "did you mean 'temp'" in fails("two.tif", "--value", "tmp", "-o", "out.csv")
    assert "value 'temp'" in succeeds("two.tif", "--value", 2, "-o", "out.csv")
    assert "left 1 cells empty" in succeeds("two.tif", "--covariates", "height", "-o", "out.csv")
    assert len(pd.read_csv("out.csv")) == GAP.sum() - 1


def test_a_time_can_be_selected():
    days = pd.to_datetime(["2020-07-01 12:00", "2020-07-02 12:00"])
    cube = xarray.concat([layer(CLOUDY + 5), layer()], pd.Index(days, name="time")).expand_dims(level=[850])
    cube.to_netcdf("cube.nc")
    with pytest.raises(InputError, match="--select time=2020-07-01T12:00:00"):
        read_observations("cube.nc")
    assert "has no 'time' of '2021'" in fails("cube.nc", "-o", "out.nc", "--select", "time=2021")
    assert "has no 'day'" in fails("cube.nc", "-o", "out.nc", "--select", "day=1")
    chosen = read_observations("cube.nc", Layout(select={"time": "2020-07-02", "level": 850}))
    assert_array_equal(chosen.values, TRUTH[~GAP])


def test_a_swath_is_a_list_of_points():
    lon, lat = LON[ACROSS] + 0.03 * DOWN**1.5, LAT[DOWN] + 0.02 * ACROSS**1.5
    dims = ("scan", "pixel")
    xarray.Dataset({"temp": (dims, CLOUDY)}, {"lon": (dims, lon), "lat": (dims, lat)}).to_netcdf("swath.nc")
    succeeds("swath.nc", "-o", "out.csv")
    assert_allclose(
        pd.read_csv("out.csv")[["lon", "lat", "mean"]].T, [lon[GAP], lat[GAP], TRUTH[GAP]], atol=0.1
    )
    assert "write .nc instead" in fails("swath.nc", "-o", "out.tif")


def test_a_method_that_needs_a_grid_fills_a_raster_in_degrees():
    geotiff("cloudy.tif", CLOUDY, transform=DEGREES, crs="EPSG:4326")
    options = {"method": "periodic_embedding"}
    printed = succeeds("cloudy.tif", "-o", "out.csv", "--plot", "map.png", **options)
    assert "treated the degrees as flat" in printed
    assert_allclose(pd.read_csv("out.csv")["mean"], TRUTH[GAP], atol=0.3)
    assert "--geometry plane" in fails("cloudy.tif", "-o", "out.csv", "--geometry", "sphere", **options)
    assert "lies between them" in fails("cloudy.tif", "-o", "out.csv", "--grid", 0.1, **options)


def test_a_grid_holds_the_predictions_at_its_centres():
    files()
    succeeds("obs.csv", "--grid", 2, "--crs", "EPSG:28992", "-o", "map.tif")
    centres = pd.DataFrame([(x, y) for x in (1, 3, 9) for y in (1, 7)], columns=["x", "y"])
    expected, _ = predicted(None, centres)
    with rasterio.open("map.tif") as source:
        assert source.crs == "EPSG:28992" and tuple(source.bounds) == (0, 0, 10, 10)
        assert_allclose(list(source.sample(centres.to_numpy())), expected.iloc[:, 2:])
    assert "give one with --crs" in succeeds(*files(None, centres), "-o", "listed.tif")
    with rasterio.open("listed.tif") as source:
        assert_allclose(list(source.sample(centres.to_numpy())), expected.iloc[:, 2:])


def test_a_raster_of_sites_is_projected_to_the_data():
    from rasterio.warp import transform

    data = field().assign(lon=lambda t: t.x / 1000 - 93.002, lat=lambda t: t.y / 1000 + 37.04)
    lon, lat = transform("EPSG:32615", "EPSG:4326", [500_025], [4_099_990])
    expected, _ = predicted(data, pd.DataFrame({"lon": lon, "lat": lat}))
    succeeds("obs.csv", "--at", geotiff("template.tif", TRUTH), "-o", "map.tif")
    with rasterio.open("map.tif") as source:
        assert source.crs == "EPSG:32615" and source.transform == METRES
        assert source.read(1)[0, 0] == pytest.approx(expected["mean"][0])
    assert "--crs is projected" in fails(
        "obs.csv", "--x", "lon", "--y", "lat", "--crs", 32615, "-o", "map.tif"
    )


def test_a_rotated_raster_is_filled_sampled_and_written_in_its_place():
    placing = rasterio.Affine(24, 12, 5e5, 18, -16, 4e6)
    succeeds(turned := geotiff("turned.tif", CLOUDY, transform=placing), "-o", "out.tif", "--plot", "map.png")
    with rasterio.open("out.tif") as filled, rasterio.open(turned) as given:
        assert (filled.transform, filled.crs) == (placing, given.crs)
        image, mean = given.read(1, masked=True).filled(np.nan), filled.read(1)
    rows, columns = np.indices(image.shape) + 0.5
    x, y = 5e5 + 24 * columns + 12 * rows, 4e6 + 18 * columns - 16 * rows
    cells, gaps = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "v": image.ravel()}), np.isnan(image.ravel())
    cells[~gaps].to_csv("obs.csv", index=False)
    cells[["x", "y"]].to_csv("all.csv", index=False)
    # As a mask it keeps the cells that have data other than 0.
    succeeds("obs.csv", "--at", "all.csv", "--mask", turned, "-o", "masked.csv")
    assert np.array_equal(pd.read_csv("masked.csv")["mean"].isna(), gaps | (cells.v == 0))
    succeeds("obs.csv", "--at", "all.csv", "-o", "listed.csv")
    assert np.allclose(mean.ravel()[gaps], pd.read_csv("listed.csv")["mean"][gaps], rtol=1e-5)
    assert "write .tif" in fails(turned, "-o", "out.nc")


def test_rasters_that_cannot_serve_are_refused():
    assert "no no-data cells" in fails(geotiff("full.tif", TRUTH), "-o", "out.tif")
    assert "unknown reference system" in fails("full.tif", "--crs", "EPSG:1", "-o", "out.tif")
    layer().to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
    for name in ("full.tif", "classic.nc"):
        Path(name).write_bytes(Path(name).read_bytes()[:1200])
        assert "cut short" in fails(name, "-o", "out.tif")
    layer().assign_coords(lat=LAT**3 / 1000).to_netcdf("uneven.nc")
    assert "write .nc instead" in fails("uneven.nc", "-o", "out.tif")
    huge = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "uint8", "transform": METRES}
    rasterio.open("huge.tif", "w", "GTiff", sparse_ok=True, blockysize=1000, bigtiff="yes", **huge).close()
    assert "huge.tif has 4e+10 cells" in fails("huge.tif", "-o", "out.tif")
