"""The Slurm profile on a real Slurm of one node. As root: KRIGBENCH_TEST_SLURM=1 ./check -m slow -k slurm"""

import hashlib
import os
import re
import signal
import subprocess
import time

import pytest
import yaml
from examples import write
from project import ROOT, snakemake
from running import assert_same_scores, snakemake_command, started, watch

pytestmark = pytest.mark.xdist_group("slurm")

PROFILE = ROOT / "workflow/profiles/slurm"
ON_SLURM = [
    *snakemake_command(),
    *("--profile", PROFILE, "--slurm-status-command=squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"),
]
SMALL_RUN = "results/demo/shin/scores.csv", "--config", "methods=nngp,predictive_process"
RULE_FILE = "workflow/rules/appetite.smk"
# It needs more than a first attempt is given, and less than a second.
HUNGRY = """
rule hungry:
    input: "results/downloads/note.txt"
    output: "fed.txt"
    resources: mem_mb=400
    run:
        meal = b"x" * (900 * 2**20)
        time.sleep(10)
        Path(output[0]).write_text(str(resources.mem_mb))
"""


def printed_by(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def listeners(_=None):
    pattern = r'(\S+):\d+ +\S+ +users:\(\("(slurm\w+|srun)"'
    return set(re.findall(pattern, printed_by("ss", "-Hltnp")))


@pytest.fixture(scope="module")
def slurm():
    if not os.environ.get("KRIGBENCH_TEST_SLURM"):
        pytest.skip("it writes /etc/slurm/slurm.conf, so it runs only with KRIGBENCH_TEST_SLURM=1")
    subprocess.run([PROFILE / "one_node.sh", "start"], check=True)
    yield
    subprocess.run([PROFILE / "one_node.sh", "stop"], check=True)
    assert not listeners()


@pytest.fixture(scope="module")
def finished(slurm, tmp_path_factory):
    """The folder of a run, who listened where during it, and Slurm's list of its jobs."""
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "note.txt").write_bytes(b"note")
    source = {"url": "file:note.txt", "sha256": hashlib.sha256(b"note").hexdigest(), "credit": "This test"}
    for name, text in {"config/sources.yaml": yaml.dump({"note.txt": source}), RULE_FILE: HUNGRY}.items():
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(text)
    _, seen = watch([*ON_SLURM, "--cores=2", "fed.txt", *SMALL_RUN], folder, listeners, every=1)
    queue = printed_by("squeue", "--noheader", "--states=all", "--sort=i", "--format=%k|%T|%m")
    return folder, set().union(*seen), [line.split("|") for line in queue.splitlines()]


@pytest.mark.slow
def test_slurm_gives_the_scores_of_a_local_run(finished, tmp_path):
    snakemake(tmp_path, *SMALL_RUN)
    assert_same_scores(tmp_path / "results/demo", finished[0] / "results/demo")


@pytest.mark.slow
def test_a_job_killed_for_memory_is_retried_with_more(finished):
    folder, _, jobs = finished
    first, second = [(state, memory) for name, state, memory in jobs if "hungry" in name]
    assert first[0] != "COMPLETED" and first[1] == "800M"
    assert second == ("COMPLETED", "1600M")
    (log,) = (folder / ".snakemake/slurm_logs/rule_hungry").glob("*.log")
    assert "exceeded memory limit" in log.read_text().lower()
    assert (folder / "fed.txt").exists()
    assert {state for name, state, _ in jobs if "hungry" not in name} == {"COMPLETED"}


@pytest.mark.slow
def test_small_jobs_share_a_submission_and_downloads_need_none(finished):
    folder, _, jobs = finished
    assert len(list(folder.glob("results/demo/shin/scores/*/*/*.json"))) == 2
    assert sum(name.startswith("rule_scores") for name, _, _ in jobs) == 1
    assert (folder / "results/downloads/note.txt").exists()
    assert not [name for name, _, _ in jobs if "download" in name]


@pytest.mark.slow
def test_slurm_listens_only_on_the_loopback_address(finished):
    assert {"slurmctld", "slurmd", "srun"} <= {program for _, program in finished[1]}
    assert all(address.startswith("127.") for address, _ in finished[1]), finished[1]


@pytest.mark.slow
def test_after_a_hang_up_the_rerun_says_what_to_cancel(slurm, tmp_path):
    write(
        tmp_path,
        {
            RULE_FILE: 'rule long:\n    output: "a"\n    shell: "[ ! -e hang ] || sleep 600; touch a"',
            "hang": "",
        },
    )
    command = [*ON_SLURM, "--cores=2", "a"]
    with started(command, tmp_path) as head:
        while not printed_by("squeue", "--noheader", "--states=running"):
            assert head.poll() is None, head.printed()
            time.sleep(1)
        head.send_signal(signal.SIGHUP)
        head.wait()
    (number,) = printed_by("squeue", "--noheader", "--format=%i").split()
    with started(command, tmp_path) as second:
        assert second.wait(120) == 1 and f"scancel {number}\n" in second.printed()
    printed_by("scancel", number)
    while printed_by("squeue", "--noheader"):
        time.sleep(1)
    (tmp_path / "hang").unlink()
    watch(command, tmp_path)
    assert (tmp_path / "a").exists()


@pytest.mark.slow
def test_the_size_of_the_login_node_limits_no_job(slurm, tmp_path):
    limits = yaml.safe_load((PROFILE / "config.yaml").read_text())
    target = "results/heaton/fits/satellite/lagp/main.json"
    greedy = ["--set-threads", "fit_lagp=99", "--set-resources", "fit_lagp:mem_mb=999999"]
    printed, _ = watch([*ON_SLURM, target, "--dry-run", *greedy], tmp_path)
    assert f"threads: {limits['cores']}\n" in printed
    assert f"mem_mb={limits['resources']['mem_mb']}," in printed


@pytest.mark.parametrize("action", ["start", "stop"])
def test_the_script_leaves_the_config_of_another_cluster_alone(tmp_path, action):
    (theirs := tmp_path / "slurm.conf").write_text("ClusterName=theirs\n")
    script, moved = re.subn(
        r"(?m)^(CONF|STATE)=.*/", rf'\1="{tmp_path}"/', (PROFILE / "one_node.sh").read_text()
    )
    assert moved == 2
    done = subprocess.run(["bash", "-c", script, "one_node.sh", action], capture_output=True, text=True)
    assert done.returncode == 1 and "belongs to another Slurm" in done.stderr
    assert theirs.read_text() == "ClusterName=theirs\n"
