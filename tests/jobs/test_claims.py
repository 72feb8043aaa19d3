"""A run that was killed on a cluster. workflow/test_slurm.py has the same on a real Slurm."""

import json
import socket

import pytest
from examples import write

from krigbench import InputError
from krigbench.jobs.claims import ThisRun


@pytest.fixture
def told():
    return []


@pytest.fixture
def run(tmp_path, monkeypatch, told):
    """The next run, with `squeue` to be found only in `tmp_path`."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("KRIGBENCH_RUN", "")
    dead = json.dumps({"inputs": [], "outputs": ["a"], "job_name": "abc"})
    write(tmp_path, {f"runs/{socket.gethostname()}-1": dead})
    yield (run := ThisRun(tmp_path, told.append))
    run.end()


def squeue(folder, numbers):
    (folder / "squeue").write_text(f'#!/bin/sh\n[ "$3" = --name=abc ] && echo {numbers}')
    (folder / "squeue").chmod(0o755)


def test_its_files_stay_claimed_until_its_jobs_are_gone(run, told, tmp_path):
    squeue(tmp_path, "11 13")
    run.start([], ["b"])
    run.unlock()
    with pytest.raises(InputError, match="is using a"):
        run.start([], ["a"])
    assert len(told) == 3 and all(note.endswith("scancel 11 13") for note in told)
    squeue(tmp_path, "")
    run.start([], ["a"])
    assert len(told) == 3


def test_without_squeue_the_user_is_told_what_to_look_for(run, told):
    run.start([], ["a"])
    assert told == ["A killed run may have left jobs on the cluster. Cancel any, named abc."]


def test_the_name_of_the_submissions_comes_from_the_log(run, tmp_path):
    write(tmp_path, {"run.log": "Building DAG of jobs...\nSLURM run ID: 14c8-f02f\n"})
    run.start([], ["a"], str(tmp_path / "run.log"))
    (claim,) = (tmp_path / "runs").glob("[!.]*")
    assert json.loads(claim.read_text())["job_name"] == "14c8-f02f"
