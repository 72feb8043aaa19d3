"""`--save-model`, `--model` and `--diagnose`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import UTM, WEST, as_points, centres, in_degrees, raster, results, survey, targets
from predict_command import fails, field, files, sites, succeeds

import krigbench

pytestmark = pytest.mark.xdist_group("predict")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def from_model(*arguments):
    return succeeds("--model", "m.krig", *arguments, method=None)


@pytest.mark.parametrize("method", ["exact", "vecchia", "auto"])
def test_a_model_gives_the_file_of_the_run_that_saved_it(method):
    def dressed(table):
        table = table.assign(soil=np.where(table.x > 5, 3, 7), wet=np.sqrt(table.y))
        return table.rename(columns={"x": "across", "y": "up"})

    at = dressed(sites())
    at.loc[2, "wet"] = -1
    files(dressed(field()), at)
    asked = ("--at", "sites.csv", "--draws", 2, "--quantiles", 0.1)
    fit = ("--x", "across", "--y", "up", "--covariates", "wet", "--classes", "soil", "--missing", -1)
    first = succeeds("obs.csv", *fit, *asked, "-o", "a.csv", "--save-model", "m.krig", method=method)
    Path("obs.csv").unlink()
    second = from_model(*asked, "-o", "b.csv", "--record", "fit.json")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    assert first.splitlines()[3] == second.splitlines()[3]
    assert json.loads(Path("fit.json").read_text())["method"] == method
    from_model(*asked, "-o", "c.csv", "--set", "seed=1")
    changed = pd.read_csv("c.csv").compare(pd.read_csv("a.csv")).columns.get_level_values(0)
    assert set(changed) == {"draw_1", "draw_2"}


def test_a_model_keeps_its_system_and_grid_and_asks_for_its_rasters():
    height = np.where(centres()[0] < WEST + 200, np.nan, np.cos(centres()[1] / 100))
    as_points(survey()).to_file("obs.gpkg")
    covariate = ("--covariates", f"elev={raster('dem.tif', height)}")
    succeeds("obs.gpkg", *covariate, "--grid", 100, "-o", "a.tif", "--save-model", "m.krig")
    from_model(*covariate, "--grid", 100, "-o", "b.tif", "--plot", "map.png")
    assert Path("a.tif").read_bytes() == Path("b.tif").read_bytes()
    assert "elev=dem.tif" in fails("--model", "m.krig", "--grid", 100, "-o", "b.tif", method=None)
    succeeds("obs.gpkg", "--save-model", "m.krig")
    files(at=in_degrees(targets()))
    from_model("--at", "sites.csv", "-o", "out.csv")
    model = krigbench.load("m.krig")
    assert_allclose(results()["mean"], model.predict(as_points(targets()).to_crs(3857)).mean, rtol=1e-6)


def test_a_model_from_python_serves():
    data, at = (each.assign(soil=pd.Categorical(each.index % 2 + 1)) for each in (survey(), targets()))
    data.loc[3, "value"] = np.nan
    with pytest.warns(match="dropped 1"):
        model = krigbench.method("exact", transform="log").fit(as_points(data), data.value, data[["soil"]])
    model.save("m.krig")
    files(at=in_degrees(at))
    printed = from_model("--at", "sites.csv", "-o", "out.csv", "--diagnose", "fit.png")
    assert_allclose(results()["mean"], model.predict(targets(), at[["soil"]]).mean, rtol=1e-6)
    assert f"RMSE {np.sqrt(np.mean((model.leave_one_out().mean - data.value) ** 2)):.3g}" in printed
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_with_y_first_is_refused():
    krigbench.method("exact").fit(field()[["y", "x"]], field().value).save("m.krig")
    assert "mirrored" in fails("--model", "m.krig", "--grid", 5, "-o", "out.csv", method=None)


def test_the_notes_of_another_fit_are_not_believed():
    files(field().rename(columns={"value": "zinc"}))
    succeeds("obs.csv", "--save-model", "m.krig")
    assert "'zinc'" in from_model("--grid", 5, "-o", "out.csv")
    krigbench.load("m.krig").fit(survey()[["x", "y"]], survey().value).save("m.krig")
    assert "'zinc'" not in from_model("--grid", 500, "-o", "out.csv", "--crs", UTM)


def test_what_a_model_cannot_heed_is_refused():
    files(survey(), targets())
    succeeds("obs.csv", "--crs", UTM, "--save-model", "m.krig")
    Path("cut.krig").write_bytes(Path("m.krig").read_bytes()[:500])
    fitting = ["--method exact", "--value v", "--transform log", "--by day", "--geometry plane"]
    fitting += ["--set seed=2", "--error-variance e", "--below-limit half", "--save-model n.krig"]
    for options, cause in {
        **dict.fromkeys(fitting, "is fitted already"),
        "obs.csv": "holds its own observations",
        "--crs 4326": "whatever --crs says",
        "--covariates elev": "fitted with none",
        "--select day=1": "have no 'day'",
        "--x east": "none is 'east'",
        "--model cut.krig": "cut.krig is damaged",
    }.items():
        asked = ("--model", "m.krig", "--at", "sites.csv", "-o", "out.csv", *options.split())
        assert cause in fails(*asked, method=None)
    assert "say where" in fails("--model", "m.krig", "-o", "out.csv", method=None)
    assert "write --model m.krig" in fails("m.krig", "--grid", 100, "-o", "out.csv")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--save-model obs.csv", "would overwrite the input"),
        ("--save-model notes.txt", "a file that is no model"),
        ("--save-model m.nc", "end it in .krig"),
        ("--save-model m.krig --method nngp", "use --method auto, vecchia or exact"),
        ("--save-model m.krig --by day", "--select day=0 in place of --by"),
        ("--save-model m.krig --grid 1", "Missing option '--output'"),
        ("--diagnose a.png --by day", "is for one fit"),
        ("--diagnose a.pdf", "must end in .png"),
        ("--diagnose a.png --method edw", "use --method vecchia"),
        ("--diagnose a.png --plot a.png --grid 1 -o out.csv", "both name a.png"),
        ("", "Missing option '--output'"),
    ],
)
def test_what_cannot_be_kept_is_refused_before_the_fit(options, cause, monkeypatch):
    monkeypatch.delattr(krigbench.Method, "fit")
    files(field().assign(day=np.arange(60) % 2))
    Path("notes.txt").write_text("mine")
    assert cause in fails("obs.csv", *options.split())
