"""A dataset by config, and so `compare`, reads a file as `predict` does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import UTM, WEST, as_points, centres, in_degrees, raster, survey
from scipy.spatial.distance import cdist

from krigbench import InputError
from krigbench.data import file_split
from krigbench.data.build import build_split
from krigbench.data.datasets import FileDataset
from krigbench.data.files import coords_of
from krigbench.registry import method_class
from krigbench.reporting.own_data.reach import Reach

pytestmark = pytest.mark.filterwarnings("ignore")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def dataset(table=None, path="obs.csv", **keys):
    if table is not None:
        table.to_csv(path, index=False)
    return FileDataset.parse({"kind": "file", "path": path, **keys}, "datasets.yaml")


def test_rows_limits_classes_and_rasters_reach_the_split():
    data = survey().assign(soil=["peat", "clay", "clay"] * 20, depth=5, value=["<4"] + ["7"] * 59)
    x, _ = centres()
    keys = {"select": {"depth": 5}, "below_limit": "half", "covariates": ["soil", "east"], "split": "random"}
    own = dataset(
        pd.concat([data, data.assign(depth=30)]), at=raster("sites.tif", x, descriptions=["east"]), **keys
    )
    split = build_split(own)
    assert own.rows == 60 and list(split.sites) == ["x", "y", "soil=peat", "east"]
    assert sorted(np.r_[split.train["value"], split.truth["value"]])[:2] == [2, 7]
    assert_allclose(split.train["east"], split.train["x"], atol=25, rtol=0)
    assert split.train["soil=peat"].sum() + split.sites["soil=peat"].sum() == 20


def test_every_file_that_is_read_has_a_checksum():
    as_points(survey()).to_file("obs.shp")
    own = dataset(path="obs.shp", covariates=[f"east={raster('a.tif', centres()[0])}"])
    assert {"obs.shp", "obs.dbf", "obs.prj", "a.tif"} <= own.checksums.keys()


def test_a_stack_needs_one_layer_chosen():
    raster("stack.tif", *centres())
    with pytest.raises(InputError, match="--select band=1"):
        assert dataset(path="stack.tif").rows
    assert dataset(path="stack.tif", select={"band": 2}).rows == 400


@pytest.mark.parametrize(
    ("keys", "method", "given", "implied"),
    [
        ({}, "vecchia", {"neighbors": 5}, {"geometry": "sphere"}),
        ({}, "vecchia", {"range": 0.5}, {}),
        ({}, "gapfill", {}, {}),
        ({"transform": "sqrt"}, "spline", {"geometry": "plane"}, {"transform": "sqrt"}),
        ({"transform": "log", "geometry": "plane"}, "vecchia", {}, {}),
        ({"transform": "log", "geometry": "plane"}, "auto", {}, {"transform": "none"}),
        ({"transform": "none", "geometry": "plane"}, "auto", {}, {"transform": "none"}),
        ({"geometry": "plane"}, "auto", {}, {}),
    ],
)
def test_a_run_takes_the_datasets_geometry_and_transform(keys, method, given, implied):
    assert dataset(in_degrees(survey()), **keys).settings_for(method_class(method), given) == given | implied


def clusters():
    rng = np.random.default_rng(0)
    middles = np.indices((4, 4)).reshape(2, -1).T + rng.uniform(0, 0.3, (16, 2))
    x, y = (np.repeat(middles, 15, axis=0) + rng.normal(0, 0.02, (240, 2))).T
    return pd.DataFrame({"x": x, "y": y, "value": np.repeat(np.arange(16.0), 15)})


def reach_of(own, tmp_path):
    for fold in (1, 2):
        build_split(own, replicate=fold).write(tmp_path / str(fold))
    data, _, sites = file_split.read(own)
    return Reach.of([tmp_path / "1", tmp_path / "2"], data, sites)


def test_sites_set_how_far_the_held_out_places_lie_and_that_is_reported(tmp_path):
    data = clusters()
    (data[["x", "y"]] + 0.5).to_csv("between.csv", index=False)
    (data[["x", "y"]] + 0.015).to_csv("among.csv", index=False)
    between = dataset(data, folds=2, at="between.csv")
    split = build_split(between)
    assert set(split.train["value"]).isdisjoint(split.truth["value"])
    for own in (between, dataset(folds=2, at="among.csv")):
        reach = reach_of(own, tmp_path)
        assert 0.5 < reach.held_out[0] / reach.wanted[0] < 2
    scattered = dataset(folds=2, split="random")
    splits = [build_split(scattered, replicate=fold) for fold in (1, 2)]
    nearest = [cdist(coords_of(each.truth), coords_of(each.train)).min(axis=1) for each in splits]
    said = " ".join(reach_of(scattered, tmp_path).sentences())
    assert f"is {np.median(np.concatenate(nearest)):.3g} " in said and "likely to be larger" in said


def test_a_grid_and_a_mask_give_sites_too():
    x, _ = centres()
    own = dataset(survey(), crs=UTM, grid=50, mask=raster("west.tif", 1.0 * (x < WEST + 300)))
    assert file_split.read(own).sites[:, 0].max() == WEST + 275
    with pytest.raises(InputError, match="give at, grid or mask"):
        dataset(split="matched")
