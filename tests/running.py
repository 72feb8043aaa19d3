"""Runs of the workflow that a test watches or kills, and the scores that they leave."""

import os
import shutil
import sys
import tempfile
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
from project import ROOT

from krigbench.data.files import read_record

COSTS = {"minutes", "cpu_minutes", "cores", "peak_mb"}


def copy_checkout(target):
    for part in ("src", "workflow", "config", "notebooks", "docs", "profiles"):
        shutil.copytree(ROOT / part, target / part, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file():
            shutil.copy(path, target)
    return target


def snakemake_command(project=ROOT):
    return [sys.executable, "-m", "snakemake", "-s", project / "Snakefile"]


def family(process):
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def kill(process):
    """As a power cut would: no process of the run has time to tidy up."""
    for member in family(process):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


@contextmanager
def started(command, folder, project=ROOT):
    """The process, whose `printed()` is its output so far. It does not outlive the block."""
    variables = {"KRIGBENCH_DATA_MIRROR": str(folder), "PYTHONPATH": str(project / "src")}
    with tempfile.NamedTemporaryFile("a+", encoding="utf-8") as log:
        process = psutil.Popen(command, cwd=folder, env=os.environ | variables, stdout=log, stderr=log)
        process.printed = lambda: (log.seek(0), log.read())[1]
        try:
            yield process
        finally:
            kill(process)


def watch(command, folder, look=lambda process: None, project=ROOT, every=0.5):
    """Run to a successful end. Return the output, and what `look` saw each time."""
    seen = []
    with started(command, folder, project) as process:
        while process.poll() is None:
            seen.append(look(process))
            time.sleep(every)
        assert process.returncode == 0, process.printed()
        return process.printed(), seen


def resident_bytes(process):
    """Shared libraries count once for each process, so this errs on the high side."""
    total = 0
    for member in family(process):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total


def scores_under(results):
    """Every score that a replicate has, without the times and memory."""
    return {
        f"{path.relative_to(results)}:{metric}": value
        for path in results.glob("*/scores/**/*.json")
        for metric, value in read_record(path).items()
        if metric not in COSTS and value is not None
    }


def assert_same_scores(first, second):
    expected = scores_under(first)
    assert expected, f"no scores under {first}"
    assert scores_under(second) == pytest.approx(expected, rel=1e-6, abs=1e-9)
