"""`--draws`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import bands_of, centres, raster
from predict_command import fails, field, files, predicted, sites, succeeds

import krigbench
from krigbench.commands import solving

pytestmark = pytest.mark.xdist_group("predict")
DRAWS = ["draw_1", "draw_2", "draw_3"]

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def test_draws_are_seeded_and_joint_across_chunks(monkeypatch):
    monkeypatch.setattr(solving, "SITES_AT_ONCE", 2)
    out, _ = predicted(None, None, "--draws", 3, "--set", "seed=4")
    model = krigbench.method("vecchia", seed=4).fit(field()[["x", "y"]], field().value)
    assert_allclose(out[DRAWS].T, model.simulate(sites(), 3))


def test_every_format_has_the_same_draws():
    xarray, geopandas = pytest.importorskip("xarray"), pytest.importorskip("geopandas")
    files()
    for suffix in "csv", "parquet", "gpkg", "tif", "nc":
        succeeds("obs.csv", "--grid", 2, "--max-distance", 0.8, "--draws", 3, "-o", f"out.{suffix}")
    table = pd.read_csv("out.csv")
    assert 0 < table["mean"].isna().sum() == table.draw_2.isna().sum() < 25
    for found in (
        pd.read_parquet("out.parquet")[DRAWS].T,
        geopandas.read_file("out.gpkg")[DRAWS].T,
        [bands_of("out.tif")[name] for name in DRAWS],
        xarray.load_dataset("out.nc").draws.sel(draw=[1, 2, 3]),
    ):
        assert_allclose(np.reshape(np.asarray(found), (3, -1)), table[DRAWS].T)
    assert "write .parquet" in fails("obs.csv", "--grid", 2, "--draws", 2000, "-o", "out.gpkg")


def test_layers_draw_apart_and_observed_cells_keep_their_values():
    xarray = pytest.importorskip("xarray")
    image = np.sin(centres(8)[0] / 300) + np.random.default_rng(0).normal(0, 0.1, (8, 8))
    image[2:5, 3:6] = np.nan
    succeeds(raster("twins.tif", image, image), "--draws", 2, "-o", "out.nc", method="exact")
    out, seen = xarray.load_dataset("out.nc"), np.isfinite(image)
    assert out.draws.dims == ("band", "draw", "y", "x")
    assert_array_equal(out["mean"][0], out["mean"][1])
    assert (out.draws.values[..., seen] == image[seen]).all()
    assert len(np.unique(out.draws.values[..., ~seen])) == 4 * 9


def test_draws_that_cannot_be_made_are_refused():
    assert "from 1 to" in fails(*files(), "--draws", 0)
    assert "use --method auto, vecchia or exact" in fails(*files(), "--draws", 2, method="spline")
    assert "ask for fewer" in fails("obs.csv", "--grid", 0.02, "--draws", 100_000, "-o", "out.nc")
