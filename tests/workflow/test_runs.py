"""Runs that meet in one folder, or follow one that was killed."""

import json
import signal
import time
from contextlib import contextmanager, suppress

import psutil
from examples import write
from project import snakemake
from running import family, kill, snakemake_command, started

RULES = """
rule long:
    output: "long.txt"
    shell:
        "echo half > {output}; echo $$ >> jobs; "
        "while [ $(wc -l < jobs) = 1 -a -e hang ]; do sleep 0.1; done; echo whole > {output}"

rule other:
    output: "other.txt"
    params: scheduler=lambda wildcards: workflow.scheduling_settings.scheduler
    shell: "echo {params.scheduler} > {output}"
"""


@contextmanager
def long_run(folder):
    """A run in the middle of its one job. A second start of that job would not wait."""
    write(folder, {"workflow/rules/mine.smk": RULES, "hang": ""})
    with started([*snakemake_command(), "--cores=1", "long.txt"], folder) as head:
        while not (folder / "jobs").exists():
            assert head.poll() is None, head.printed()
            time.sleep(0.1)
        members = family(head)
        try:
            yield head
        finally:
            for member in members:
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def starts(folder):
    return [int(line) for line in (folder / "jobs").read_text().split()]


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_a_run_that_ends_beside_a_long_one_leaves_that_one_protected(tmp_path):
    with long_run(tmp_path) as head:
        snakemake(tmp_path, "other.txt")
        assert "is using long.txt" in snakemake(tmp_path, "long.txt", succeeds=False)
        assert is_running(*starts(tmp_path)) and (tmp_path / "long.txt").read_text() == "half\n"
        (tmp_path / "hang").unlink()
        assert head.wait() == 0
    assert not list((tmp_path / ".snakemake/runs").iterdir())
    # This was plain Snakemake, with no flag for it.
    assert (tmp_path / "other.txt").read_text() == "greedy\n"


def test_after_a_hang_up_the_job_that_lived_on_is_stopped_before_it_is_repeated(tmp_path):
    with long_run(tmp_path) as head:
        head.send_signal(signal.SIGHUP)
        head.wait()
        (orphan,) = starts(tmp_path)
        # It would end by itself once a second has started.
        psutil.Process(orphan).suspend()
        assert is_running(orphan)
        assert str(orphan) in snakemake(tmp_path, "long.txt").partition("left behind")[2].splitlines()[0]
        assert not is_running(orphan)
    assert (tmp_path / "long.txt").read_text() == "whole\n"


def test_a_run_on_another_host_holds_only_its_own_files_and_unlock_frees_them(tmp_path):
    with long_run(tmp_path) as head:
        kill(head)
    claim = json.dumps({"inputs": [], "outputs": ["other.txt"]})
    write(tmp_path, {".snakemake/runs/elsewhere-1": claim, ".snakemake/runs/elsewhere-2": ""})
    snakemake(tmp_path, "long.txt")
    assert (tmp_path / "long.txt").read_text() == "whole\n"
    assert "on elsewhere, is using other.txt" in snakemake(tmp_path, "other.txt", succeeds=False)
    snakemake(tmp_path, "other.txt", "--unlock")
    assert not list((tmp_path / ".snakemake/runs").iterdir())
