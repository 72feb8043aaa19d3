"""The options of `krigbench predict`, and what it does to files."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from predict_command import fails, field, files, invoke, predicted, sites, succeeds

import krigbench
from krigbench.formats import delimited_output

pytestmark = pytest.mark.xdist_group("predict")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def test_the_default_method_says_what_it_chose():
    out, printed = predicted(method=None)
    truth = 10 + np.sin(out.x / 2) + np.cos(out.y / 3)
    assert_allclose(out["mean"], truth, atol=0.5)
    assert "Fitted auto. Chose " in printed


def test_error_variances_reach_vecchia():
    data = field().assign(noise=np.linspace(0, 0.5, 60))
    out, _ = predicted(data, None, "--error-variance", "noise")
    model = krigbench.method("vecchia").fit(data[["x", "y"]], data.value, error_variance=data.noise)
    assert_allclose(out["mean"], model.predict(sites()).mean)
    assert "line 2: the variance 'noise' is -1" in fails(
        *files(data.assign(noise=-1)), "--error-variance", "noise"
    )


def test_the_sites_keep_their_columns_and_order():
    at = "id,Y,mean,X,depth\n007,2.50,a,9,1.5\n010,1,b,3,\n"
    _, printed = predicted(None, at)
    lines = Path("out.csv").read_text().splitlines()
    assert lines[0] == "id,Y,mean_site,X,depth,mean,sd,lower,upper" and "'mean_site'" in printed
    assert lines[1].startswith("007,2.50,a,9,1.5,") and lines[2].startswith("010,1,b,3,,")
    succeeds("obs.csv", "--at", "sites.csv", "-o", "out.parquet")
    out = pd.read_parquet("out.parquet")
    assert list(out.id) == ["007", "010"] and list(out.X) == [9, 3] and out.depth[0] == 1.5


def test_parquet_and_tsv_give_the_result_of_csv():
    expected, _ = predicted()
    field().to_parquet("obs.parquet")
    sites().assign(day=pd.Timestamp("2024-03-01"), shape=b"\x01\xff").to_parquet("sites.parquet")
    succeeds("obs.parquet", "--at", "sites.parquet", "-o", "new/out.tsv")
    out = pd.read_csv("new/out.tsv", sep="\t")
    assert out[expected.columns].equals(expected)
    assert out.day[0].startswith("2024-03-01") and out["shape"][0] == "01ff"
    Path("cut.parquet").write_bytes(Path("obs.parquet").read_bytes()[:500])
    assert "cut.parquet is damaged" in fails("cut.parquet", "--grid", 1, "-o", "out.csv")


def test_a_method_without_uncertainty_leaves_its_columns_empty():
    out, printed = predicted(None, None, "--plot", "map.png", method="edw")
    assert out["mean"].notna().all() and out.sd.isna().all() and "gives no uncertainty" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--grid 0.00003", "cells, and the limit is 100,000,000"),
        ("--grid 1e-320", "the limit is 100,000,000"),
        ("--grid 0", "above 0"),
        ("--grid nan", "above 0"),
        ("--grid ten", "'--grid'"),
        ("--grid 20 --geometry sphere", "is in degrees"),
        ("", "with --at SITES or --grid STEP"),
        ("--grid 1 --at sites.csv", "keep one"),
        ("--at nowhere.csv", "nowhere.csv does not exist"),
        ("--grid 1 --value valu", "did you mean 'value'?"),
        ("--grid 1 --value x", "cannot be a coordinate"),
        ("--grid 1 --x y", "both name 'y'"),
        ("--grid 1 --method vechia", "did you mean 'vecchia'?"),
        ("--grid 1 --set neighbours=3", "did you mean 'neighbors'?"),
        ("--grid 1 --set neighbors", "NAME=VALUE"),
        ("--grid 1 --set missing=1", "use --missing"),
        ("--grid 1 --geometry round", "--geometry: Input should be 'plane' or 'sphere'"),
        ("--grid 1 --transform cube", "'sqrt' or 'boxcox'"),
        ("--grid 1 --threads 0", "at least 1"),
        ("--grid 1 --encoding klingon", "unknown encoding"),
        ("--grid 1 --error-variance x --method spline", "add --method vecchia"),
        ("--grid 1 --method gapfill", "regular grid"),
        ("--grid 1 --plot map.jpg", "must end in .png"),
        ("--grid 1 -o out.xlsx", "must end in .csv"),
        ("--grid 1 -o obs.csv/out.csv", "cannot write in"),
        ("--grid 1 --colour red", "No such option"),
    ],
)
def test_a_wrong_option_gets_one_line(arguments, message):
    files()
    assert message in fails("obs.csv", "-o", "out.csv", *arguments.split())
    assert not Path("out.csv").exists()


def test_an_input_is_never_overwritten_under_any_name():
    arguments = files()
    Path("soft.csv").symlink_to("obs.csv")
    Path("hard.csv").hardlink_to("sites.csv")
    Path("here").symlink_to(".")
    Path("map.png").symlink_to("obs.csv")
    for name in ("obs.csv", "soft.csv", "hard.csv", "here/sites.csv", "new/../obs.csv"):
        assert "would overwrite the input" in fails(*arguments, "-o", name)
    assert "would overwrite the input" in fails(*arguments, "--plot", "map.png")


def test_an_output_is_replaced_only_by_a_complete_one(monkeypatch):
    def fill_the_disk(path, *_):
        path.write_text("x,y")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(delimited_output, "write_delimited", fill_the_disk)
    Path("out.csv").write_text("old")
    assert "cannot write out.csv (No space left on device)" in fails(*files())
    assert Path("out.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["obs.csv", "out.csv", "sites.csv"]


def test_rasters_without_the_extra_say_how_to_install_it(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "rasterio" else find(name))
    Path("cloudy.tif").write_bytes(b"II*\0")
    assert "pip install rasterio" in fails("cloudy.tif", "-o", "out.csv")
    assert "pip install rasterio" in fails(*files(), "-o", "out.tif")
    assert "on the sphere" in succeeds(*files(), "--crs", "EPSG:4326")


def test_progress_shows_only_on_a_terminal(monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    assert invoke(*files()).stderr == ""
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    shown = invoke(*files()).stderr
    assert "Fitting vecchia to 60 observations" in shown and "7/7" in shown


def test_the_command_line_starts_without_the_slow_libraries():
    code = "import sys, krigbench.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "pyarrow", "numba", "matplotlib", "rasterio", "snakemake"} & set(loaded.split())
