"""GeoPandas, xarray and scikit-learn, which all stay optional."""

import importlib.util
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from samples import COORDS, FIXED, VALUES, fitted
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import krigbench
from krigbench import InputError, KrigbenchWarning, UnsuitableDataError
from krigbench.sklearn import KrigingRegressor

pytestmark = pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")
METRES = 3000 * COORDS + [179_000, 330_000]
SAMPLES = gpd.GeoDataFrame({"zinc": VALUES}, geometry=gpd.points_from_xy(*METRES.T), crs=28992)
IN_METRES = FIXED | {"range": 900}


def test_importing_the_package_loads_none_of_them():
    code = "import sys, krigbench; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {
        "geopandas",
        "shapely",
        "pyproj",
        "xarray",
        "sklearn",
        "pandas",
        "matplotlib",
        "scipy",
    }


def test_a_missing_library_is_named(monkeypatch):
    model = fitted("exact")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    for use, package in (model.predict_areas, "shapely"), (model.grid, "xarray"), (krigbench.fill, "xarray"):
        with pytest.raises(InputError, match=f"pip install {package}"):
            use(1)


def test_sites_and_polygons_are_moved_to_the_model_s_system(tmp_path):
    plain = krigbench.method("exact", **IN_METRES).fit(METRES, VALUES)
    krigbench.method("exact", **IN_METRES).fit(SAMPLES, SAMPLES["zinc"]).save(tmp_path / "model")
    model, sites, circles = (
        krigbench.load(tmp_path / "model"),
        SAMPLES.translate(50, 50),
        SAMPLES[:2].buffer(300),
    )
    np.testing.assert_allclose(
        model.predict(sites.to_crs(4326)).mean, plain.predict(METRES + 50).mean, atol=1e-4
    )
    np.testing.assert_allclose(
        model.predict_areas(circles.to_crs(4326)).mean, plain.predict_areas(list(circles)).mean, rtol=1e-3
    )
    with pytest.raises(InputError, match="units of block are unclear"):
        model.predict(sites.to_crs(4326), block=0.01)
    with pytest.raises(InputError, match=r"row 0 .* is a Polygon, not a point"):
        model.predict(circles)
    with pytest.raises(InputError, match=r"row 1 .* missing or infinite coordinate"):
        model.predict(gpd.GeoSeries([sites[0], None], crs=28992))
    with pytest.warns(KrigbenchWarning, match="model has no reference system"):
        plain.predict(sites)


def test_degrees_are_on_the_sphere_unless_the_user_says_otherwise():
    def found(coords, **settings):
        return krigbench.method("exact", **FIXED, **settings).fit(coords, VALUES).leave_one_out().mean

    lonlat = SAMPLES.to_crs(4326)
    numbers = lonlat.get_coordinates().to_numpy()
    for same in found(lonlat), found(SAMPLES, geometry="sphere"):
        np.testing.assert_allclose(same, found(numbers, geometry="sphere"))
    np.testing.assert_allclose(found(lonlat.geometry, geometry="plane"), found(numbers))


def test_a_grid_holds_the_predictions_at_its_cells_and_the_system():
    model = krigbench.method("exact", transform="log", **IN_METRES).fit(SAMPLES, VALUES)
    grid = model.grid((500, 1000))
    assert grid["x"].values.tolist() == list(range(179_250, 182_000, 500)) and grid.sizes["y"] == 3
    table = grid.to_dataframe().reset_index()
    found = model.predict(table[["x", "y"]])
    np.testing.assert_allclose(
        table[["mean", "sd", "lower", "upper"]].T, [found.mean, found.sd, *found.interval()]
    )
    assert pyproj.CRS.from_cf(grid[grid["mean"].grid_mapping].attrs).to_epsg() == 28992
    with pytest.raises(UnsuitableDataError, match="needs w at every cell"):
        model.fit(SAMPLES, VALUES, {"w": COORDS[:, 0]}).grid(500)


def image():
    lon, lat = np.arange(10, 18.0), np.arange(55, 49, -1.0)
    values = np.sin(lon / 2) * np.cos(lat[:, None]) + np.random.default_rng(0).normal(0, 0.1, (6, 8))
    values[2:4, 3:6] = np.nan
    return xr.DataArray(values, {"lat": lat, "lon": lon}, attrs={"units": "K"})


def test_fill_keeps_the_cells_and_predicts_the_gaps_on_the_sphere():
    given, settings = image(), FIXED | {"range": 300}
    table = given.to_dataframe("value").reset_index()
    height = given["lon"] ** 2 * given["lat"]
    table["height"], gaps = table["lon"] ** 2 * table["lat"], table["value"].isna()
    model = krigbench.method("exact", geometry="sphere", **settings)
    expected = model.fit(table[["lon", "lat"]], table["value"], table["height"]).predict(
        table[gaps][["lon", "lat"]], table[gaps]
    )
    coded = given.fillna(-1).assign_attrs(_FillValue=-1)
    for form in given, given.T, given.expand_dims(time=[0]), coded:
        filled = krigbench.fill(form, "exact", {"height": height}, **settings)
        assert filled["mean"].dims == form.dims and filled["sd"].units == "K"
        filled = filled.squeeze(drop=True).transpose("lat", "lon")
        xr.testing.assert_equal(filled["mean"].where(filled["sd"].isnull()), given)
        np.testing.assert_allclose(filled["upper"].values.ravel()[gaps], expected.interval()[1])


def test_fill_refuses_what_is_not_one_image():
    given = image()
    for arguments, message in (
        ([given.expand_dims(time=[0, 1])], "choose one with isel"),
        ([given.to_dataset(name="t")], "takes a DataArray"),
        ([given.assign_coords(lat=pd.date_range("2000", periods=6))], "takes one map"),
        ([given * np.nan], "nothing to fit"),
        ([given, "exact", {"height": given[1:]}], "'height' must be a DataArray on the same cells"),
    ):
        with pytest.raises(InputError, match=message):
            krigbench.fill(*arguments)


def test_a_method_s_own_grid_is_still_an_attribute():
    table = image().to_dataframe("value").reset_index()
    model = krigbench.method("gapfill").fit(table[["lon", "lat"]] + 0.5, table["value"])
    assert model.grid.shape == (8, 6) and dict(model.grid(1).sizes) == {"lat": 6, "lon": 8}


@pytest.mark.parametrize(
    "name", ["exact", *(pytest.param(n, marks=pytest.mark.slow) for n in ("vecchia", "auto"))]
)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_s_estimator_checks(name):
    checks = check_estimator(KrigingRegressor(name), on_fail=None)
    assert len(checks) > 40
    assert {each["check_name"]: each["exception"] for each in checks if each["status"] == "failed"} == {}


def test_a_search_varies_the_settings_inside_a_pipeline():
    table = pd.DataFrame({"x": COORDS[:, 0], "y": COORDS[:, 1], "w": np.arange(70) % 3})
    pipeline = make_pipeline(FunctionTransformer(), KrigingRegressor("exact", variance=0.8, nugget=0.06))
    choices = {"krigingregressor__range": [1e-3, 0.3], "krigingregressor__transform": ["log"]}
    best = GridSearchCV(pipeline, choices, cv=3).fit(table, VALUES).best_estimator_
    model = krigbench.method("exact", transform="log", **FIXED).fit(COORDS, VALUES, table[["w"]])
    expected = model.predict(COORDS + 0.01, table)
    moved = table + np.array([0.01, 0.01, 0])
    np.testing.assert_allclose(best.predict(moved, return_std=True), [expected.mean, expected.sd])
