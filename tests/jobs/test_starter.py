"""Jobs that a warm process starts, with a stand-in for Snakemake."""

import subprocess
import sys
import time

import psutil
import pytest
from project import ROOT

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux has starters"),
    pytest.mark.xdist_group("starter"),
]

RUN = """
import os, sys
from krigbench.jobs import starter
starter.MODULES["job.py",] = ["jobs.scores"]
with starter.serving(("job.py",), []):
    print(os.environ[starter.VARIABLE], flush=True)
    sys.stdin.read()
"""
JOB = f"""
import sys
sys.path.append({str(ROOT / "workflow/scripts")!r})
from hand_over import hand_over
hand_over()
import os, time
warm = "krigbench.jobs.scores" in sys.modules
print("warm" if warm else "cold", os.environ["WORD"], os.getcwd()[-4:], flush=True)
"""


@pytest.fixture(scope="module")
def starters():
    with subprocess.Popen(
        [sys.executable, "-c", RUN], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as run:
        yield run.stdout.readline()


@pytest.fixture
def start(starters, tmp_path, monkeypatch):
    monkeypatch.setenv("KRIGBENCH_STARTERS", starters)
    monkeypatch.setenv("WORD", "mine")
    (folder := tmp_path / "here").mkdir()

    def start(ending="", name="job.py"):
        (folder / name).write_text(JOB + ending)
        pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
        return subprocess.Popen([sys.executable, folder / name], cwd=folder, text=True, **pipes)

    return start


@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("", 0, ""),
        ("sys.exit(3)", 3, ""),
        ("sys.exit('no data')", 1, "no data"),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", 1, "was killed"),
        ("os._exit(0)", 1, "was killed"),
    ],
)
def test_a_job_has_its_own_folder_variables_streams_and_status(start, ending, status, said):
    job = start(ending)
    printed, errors = job.communicate()
    assert (printed, job.returncode) == ("warm mine here\n", status)
    assert said in errors and bool(said) == bool(errors)


def test_a_job_that_no_starter_can_take_runs_by_itself(start, monkeypatch):
    assert start(name="other.py").communicate()[0] == "cold mine here\n"
    monkeypatch.setenv("PYTHONPATH", "other libraries")
    assert start().communicate()[0] == "cold mine here\n"
    monkeypatch.setenv("KRIGBENCH_STARTERS", '{"job.py": "no socket"}')
    assert start().communicate()[0] == "cold mine here\n"


def test_killing_the_process_that_was_started_ends_the_work(start):
    with start("print(os.getpid(), flush=True); time.sleep(600)") as job:
        job.stdout.readline()
        worker = psutil.Process(int(job.stdout.readline()))
        assert worker.pid != job.pid
        job.kill()
    while worker.is_running():
        time.sleep(0.05)
