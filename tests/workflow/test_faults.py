"""Faults in a small run, from a checkout whose path holds spaces. test_whole_demo.py has the large form."""

import hashlib
import re
import shutil
import sys
import time
from pathlib import Path

import pytest
from project import snakemake
from running import assert_same_scores, copy_checkout, kill, resident_bytes, started, watch

from krigbench.data.files import read_record
from krigbench.memory import machine_bytes

pytestmark = pytest.mark.xdist_group("faults")

# A real method, into whose fit of the study's data a file in the working folder brings a fault.
FRAGILE = """
import resource
import time
from pathlib import Path

from krigbench.methods import spline


class Fragile(spline.Spline):
    def _fit(self, data):
        fitted = super()._fit(data)
        while len(data) > 500 and Path("hang").exists():
            Path("hanging").touch()
            time.sleep(0.1)
        if len(data) > 500 and Path("fill the disk").exists():
            resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
        return fitted
"""
# Two of these fits would not fit in the memory together.
RULE = """
use rule fit as fit_fragile with:
    wildcard_constraints:
        method="fragile",
    resources:
        mem_mb=int(0.6 * machine_bytes() / 2**20),
"""
RUNS = "  - {method: fragile}\n  - {method: fragile, variant: again, demo: {trend: linear}}\n"
FITS = "results/demo/shin/fits/demo_elevation/fragile"
SCORES = [f"results/demo/shin/scores/demo_elevation/fragile/{name}.json" for name in ("main", "again")]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = copy_checkout(tmp_path_factory.mktemp("faults") / "my work" / "krig bench")
    (project / "src/krigbench/methods/fragile.py").write_text(FRAGILE)
    (project / "workflow/rules/methods/fragile.smk").write_text(RULE)
    with (project / "config/studies/shin.yaml").open("a") as study:
        study.write(RUNS)
    (project / "config/config.yaml").write_text("{studies: [shin], methods: [fragile]}")
    # Installing takes minutes and a network, so it is left to the large form.
    (project / "workflow/setup.sh").write_text(
        f'set_up() {{ PATH="{Path(sys.executable).parent}:$PATH"; }}\n'
    )
    return project


@pytest.fixture(scope="module")
def clean(project):
    """An undisturbed run on one core."""
    (folder := project.with_name("one core")).mkdir()
    snakemake(folder, *SCORES, "--cores=1", project=project)
    return folder


@pytest.fixture(scope="module")
def crowded(project):
    """What ./reproduce prints on 56 cores, called from another folder, and its memory meanwhile."""
    command = [project / "reproduce", *SCORES, "--cores", "56", "--set-threads", "fit_fragile=2"]
    return watch(command, project.parent, resident_bytes, project)


def test_a_path_with_spaces_and_more_cores_give_the_same_scores(project, clean, crowded):
    assert [read_record(folder / FITS / "main.json")["threads"] for folder in (clean, project)] == [1, 2]
    assert_same_scores(clean / "results/demo", project / "results/demo")


def test_on_56_cores_jobs_wait_for_memory(crowded):
    printed, memory = crowded
    events = re.findall(r"(?m)^(localrule|Finished) .*\bfit_fragile\b", printed)
    assert events == ["localrule", "Finished"] * 2
    assert 0 < max(memory) < machine_bytes()


def test_after_a_kill_in_the_middle_of_a_fit_the_same_command_gives_the_same_scores(project, clean, tmp_path):
    command = [Path(sys.executable).with_name("krigbench"), "run", *SCORES]
    (tmp_path / "hang").touch()
    with started(command, tmp_path, project) as first:
        while not (tmp_path / "hanging").exists():
            assert first.poll() is None, first.printed()
            time.sleep(0.1)
        assert "cannot be locked" in snakemake(tmp_path, *SCORES, project=project, succeeds=False)
        kill(first)
    assert list((tmp_path / ".snakemake/locks").iterdir())
    # An outside program would have left half-written files.
    (hung,) = (tmp_path / FITS.replace("/fits/", "/logs/fit/")).iterdir()
    for suffix in ("parquet", "json"):
        (tmp_path / FITS / f"{hung.stem}.{suffix}").write_text("half")
    (tmp_path / "hang").unlink()
    printed, _ = watch(command, tmp_path, project=project)
    assert "rule split" not in printed
    assert_same_scores(clean / "results/demo", tmp_path / "results/demo")


@pytest.fixture(scope="module")
def broken(project, clean):
    """A copy of the clean run, run again with three faults at once, and what that prints."""
    folder = shutil.copytree(clean, project.with_name("broken"))
    (folder / "results/downloads").mkdir()
    (folder / "results/downloads/grid.rda").write_bytes(b"whole file"[:5])
    source = f"{{url: 'file:grid.rda', sha256: '{hashlib.sha256(b'whole file').hexdigest()}', credit: None}}"
    (folder / "config").mkdir()
    (folder / "config/sources.yaml").write_text(f"grid.rda: {source}")
    dataset = "{kind: heaton, file: grid.rda, title: Grid, units: m, rows: 9, sites: 9}"
    (folder / "config/datasets.yaml").write_text(f"grid: {dataset}")

    whole = (folder / FITS / "main.parquet").read_bytes()
    (folder / FITS / "main.parquet").write_bytes(whole[:500] + bytes(8) + whole[508:])
    (folder / "fill the disk").touch()
    for path in (*SCORES, f"{FITS}/again.parquet"):
        (folder / path).unlink()
    targets = *SCORES, "results/data/grid/train.parquet"
    return folder, snakemake(folder, *targets, "--keep-going", project=project, succeeds=False)


def test_a_truncated_download_is_named(broken):
    assert "results/downloads/grid.rda has the wrong checksum" in broken[1]
    assert not list(broken[0].glob("results/data/grid/*"))


def test_a_damaged_intermediate_file_is_named(broken):
    assert re.search(rf"cannot read {FITS}/main\.parquet (?s:.*?) delete it", broken[1])
    assert not (broken[0] / SCORES[0]).exists()


def test_a_write_that_fails_half_way_leaves_nothing(broken):
    assert re.search("fit_fragile: OSError.*File too large", broken[1])
    assert {path.name for path in (broken[0] / FITS).iterdir()} == {"main.json", "main.parquet"}


@pytest.mark.slow
def test_deleting_the_damaged_file_mends_the_run(project, clean, broken, tmp_path):
    folder = shutil.copytree(broken[0], tmp_path / "mended")
    for path in ("fill the disk", f"{FITS}/main.parquet"):
        (folder / path).unlink()
    snakemake(folder, *SCORES, project=project)
    assert_same_scores(clean / "results/demo", folder / "results/demo")
