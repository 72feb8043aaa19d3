import os
import subprocess
import sys

import pytest

from krigbench.jobs.environment import prepare_environment


@pytest.fixture
def start(monkeypatch):
    """Returns the jobs' environment."""
    monkeypatch.setattr(os, "environ", {"PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": "1"})
    monkeypatch.setattr(sys, "executable", sys.executable)
    return lambda: prepare_environment("/stood/here") or os.environ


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


def test_a_relative_mirror_is_relative_to_where_the_user_stood(start):
    os.environ["KRIGBENCH_DATA_MIRROR"] = "data"
    assert start()["KRIGBENCH_DATA_MIRROR"] == "/stood/here/data"
