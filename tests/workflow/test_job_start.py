"""The demo is hundreds of small jobs, so its time is mostly that of starting them."""

import os
import runpy
import subprocess
import sys

import pytest
from project import ROOT

ROUND_TRIP = """
import sys, numpy
from krigbench.data import files
from krigbench.evaluation import scoring
files.write_table("table.parquet", {"x": numpy.arange(3.0)})
files.read_table("table.parquet")
print(*sys.modules)
from krigbench.evaluation import fitting, supervision
print(*sys.modules)
"""


def test_fits_and_scores_load_no_library_that_they_do_not_use(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", ROUND_TRIP], cwd=tmp_path, text=True)
    scoring, fitting = (set(line.split()) for line in printed.splitlines())
    assert not scoring & {"numba", "scipy"}
    assert not fitting & {"pandas", "matplotlib", "pyarrow.compute"}


@pytest.fixture
def start(monkeypatch):
    """Reads the rule file that sets up the jobs' interpreter, and returns their environment."""
    monkeypatch.setattr(os, "environ", {"PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": "1"})
    monkeypatch.setattr(sys, "executable", sys.executable)
    return lambda: runpy.run_path(str(ROOT / "workflow/rules/interpreter.smk")) and os.environ


def test_an_interpreter_under_a_path_with_spaces_survives_the_shell(start, tmp_path):
    (python := tmp_path / "my environment/python").parent.mkdir()
    python.write_text("#!/bin/sh\necho mine")
    python.chmod(0o755)
    sys.executable = str(python)
    environment = start()
    assert subprocess.check_output(sys.executable, shell=True, env=environment) == b"mine\n"


def test_an_install_without_bytecode_gets_a_cache_elsewhere(start, tmp_path, monkeypatch):
    os.environ["KRIGBENCH_CACHE"] = str(tmp_path)
    monkeypatch.setattr("numpy.__spec__.cached", __file__)
    assert "PYTHONPYCACHEPREFIX" not in start()
    monkeypatch.setattr("numpy.__spec__.cached", str(tmp_path / "absent.pyc"))
    assert start()["PYTHONPYCACHEPREFIX"] == str(tmp_path / "bytecode")
    assert "PYTHONDONTWRITEBYTECODE" not in os.environ
