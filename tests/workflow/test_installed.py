"""The package as a user installs it: what it holds, and that it works away from the checkout."""

import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from project import ROOT

from krigbench.commands.run import project_folder, snakemake_command
from krigbench.data.example import example_field
from krigbench.reporting.site.checks import site_problems

pytestmark = pytest.mark.xdist_group("installed")
SHIPPED = ["Snakefile", "environment.yml", "config", "docs", "notebooks", "profiles", "workflow"]
PROFILE = str(project_folder() / "workflow/profiles/slurm")


def call(*command, folder, status=0, **variables):
    environment = os.environ | {"KRIGBENCH_DATA_MIRROR": str(folder), "PYTHONPATH": ""} | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def listing(folder):
    """Every file but bytecode, with the time at which it was written."""
    paths = [folder] if folder.is_file() else folder.rglob("*")
    return {path: path.stat().st_mtime_ns for path in paths if path.is_file() and path.suffix != ".pyc"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The unpacked sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", folder, folder=ROOT)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder / "sdist", filter="data")
    (source,) = (folder / "sdist").iterdir()
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, folder=source)
    return source, next(folder.glob("*.whl"))


def test_the_wheel_holds_the_package_and_its_workflow_and_no_results(built):
    source, wheel = built
    expected = {path.relative_to(ROOT / "src") for path in listing(ROOT / "src")} | {
        "krigbench/project" / path.relative_to(ROOT) for part in SHIPPED for path in listing(ROOT / part)
    }
    with zipfile.ZipFile(wheel) as archive:
        held = {Path(name) for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {path for path in expected if not any(part.startswith(".") for part in path.parts)}
    assert Path("krigbench/py.typed") in held
    assert not {"results", ".venv", ".snakemake"} & {path.name for path in source.iterdir()}


def test_the_wheel_plans_the_demo_from_its_own_files(built, tmp_path):
    with zipfile.ZipFile(built[1]) as archive:
        archive.extractall(install := tmp_path / "site packages")
    (folder := tmp_path / "empty").mkdir()
    before = listing(install)
    command = sys.executable, "-c", "from krigbench.cli import app; app()", "run", "--dry-run", "demo"
    printed = call(*command, folder=folder, PYTHONPATH=str(install))
    assert "fit_vecchia" in printed
    assert str(install / "krigbench/project/notebooks/methods/vecchia.py") in printed
    assert str(ROOT / "config") not in printed
    assert listing(install) == before


@pytest.mark.parametrize(
    "options", ["--cores 1", "--cores=1", "-c1", "-c all", "-nc2", "-j 4", "--profile mine", "-e slurm"]
)
def test_all_cores_are_used_unless_the_user_decides(options):
    assert "--cores all" in " ".join(snakemake_command(["demo", "-n", "--config", "replicates=2"]))
    assert "--cores all" not in " ".join(snakemake_command(["demo", *options.split()]))


def test_the_shipped_profile_is_found_unless_the_user_has_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert snakemake_command(["--profile", "slurm"])[-1] == PROFILE
    assert snakemake_command(["--profile=slurm"])[-1] == f"--profile={PROFILE}"
    assert snakemake_command(["--executor", "slurm"])[-1] == "slurm"
    (tmp_path / "slurm").mkdir()
    assert snakemake_command(["--profile", "slurm"])[-1] == "slurm"


@given(st.lists(st.text().filter(lambda word: "slurm" not in word), min_size=1))
def test_other_arguments_reach_snakemake_unchanged(words):
    assert snakemake_command(words)[-len(words) :] == words


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_every_command_works_in_a_new_environment_and_an_empty_folder(built, origin, tmp_path, monkeypatch):
    """The wheel is installed by uv, and the last commit by pip. Neither compiles any bytecode here."""
    monkeypatch.setenv("KRIGBENCH_CACHE", str(tmp_path / "cache"))
    environment, folder = tmp_path / "new environment", tmp_path / "empty folder"
    folder.mkdir()
    python, krigbench = environment / "bin/python", environment / "bin/krigbench"
    call(sys.executable, "-m", "venv", "--without-pip", environment, folder=folder)
    if origin == "wheel":
        call(sys.executable, "-m", "uv", "pip", "install", "--python", python, built[1], folder=folder)
    else:
        if not (ROOT / ".git").exists():
            pytest.skip("this is not a git checkout")
        pip = sys.executable, "-m", "pip", "--python", python
        call(*pip, "install", "--no-compile", f"git+{ROOT.as_uri()}", folder=folder)
    before = listing(environment)

    field = example_field((24, 16))
    data = pd.DataFrame(field.coords, columns=["x", "y"]).assign(value=field.values)
    data.to_csv(folder / "obs.csv", index=False)
    pd.DataFrame(field.sites, columns=["x", "y"]).to_csv(folder / "sites.csv", index=False)
    options = "--at", "sites.csv", "--method", "edw"
    call(krigbench, "predict", "obs.csv", *options, "-o", "out.csv", folder=folder)
    error = pd.read_csv(folder / "out.csv")["mean"] - field.truth
    assert (error**2).mean() < field.truth.var()

    (folder / "map.tif").write_bytes(b"II*\0" + bytes(100))
    refusal = call(krigbench, "predict", "map.tif", "-o", "filled.tif", folder=folder, status=1)
    assert "needs the raster extra" in refusal and "Traceback" not in refusal

    methods = "--methods", "edw,spline", "--folds", "2"
    call(krigbench, "compare", "obs.csv", *methods, "-o", "report", folder=folder)
    assert "spline" in (folder / "report/index.html").read_text(encoding="utf-8")

    call(krigbench, "run", "demo", "--config", "studies=[shin]", "methods=frk", folder=folder)
    assert site_problems(folder / "results/demo/site") == []
    assert (folder / "results/demo/site/shin/index.html").exists()
    assert listing(environment) == before
