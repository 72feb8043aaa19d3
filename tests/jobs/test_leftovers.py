import pytest

from krigbench import InputError
from krigbench.jobs.leftovers import check_cluster_jobs


@pytest.fixture
def squeue(tmp_path, monkeypatch):
    def answers(script):
        (tmp_path / "squeue").write_text(f"#!/bin/sh\n{script}")
        (tmp_path / "squeue").chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    return answers


def test_only_our_submissions_that_are_still_queued_are_named(squeue):
    squeue("echo 11; echo 13; echo 99")
    with pytest.raises(InputError, match=r"scancel 11 13$"):
        check_cluster_jobs(["13", "11", "12", "11"])
    assert check_cluster_jobs(["12"]) == []


def test_without_an_answer_the_user_is_told_what_to_look_for(squeue):
    assert check_cluster_jobs([]) == []
    assert "jobs 11 12," in check_cluster_jobs(["11", "12"])[0]
    squeue("exit 1")
    assert "jobs 11," in check_cluster_jobs(["11"])[0]
