import pytest
from hypothesis import given
from hypothesis import strategies as st
from project import ROOT

from krigbench.data.files import write_record

DRY_RUN = "".join(
    f"""
rule fit_a:
    input: train
    output: fit{n}, record{n}
    log: results/s/logs/fit/grid-{n}/a/main.log
    threads: 4
    resources: tmpdir=x, mem_mb=2000, mem_mib=1908

rule score:
    input: fit{n}
    output: score{n}
    log: results/s/logs/score/grid-{n}/a/main.log
    resources: mem_mb=300
"""
    for n in (1, 2)
)


@pytest.fixture(scope="module")
def program():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        yield __import__("estimate_run")


def test_a_small_run_worked_out_by_hand(program, tmp_path):
    # 10 min of serial and 40 of parallel work, 2 to start, and a second replicate that was never run.
    fit = {"fit_seconds": 1500, "predict_seconds": 300, "cpu_seconds": 3000, "threads": 2}
    walls = {"results/s/logs/fit/grid-1/a/main.log": 1920, "results/s/logs/score/grid-1/a/main.log": 180}
    provenance = {"study": "s", "fits": {"grid-1/a/main": fit}, "job_seconds": walls}
    write_record(tmp_path / "s" / "provenance.json", provenance)
    lines = program.report(program.parse_jobs(DRY_RUN), [1, 8], program.Recorded(tmp_path)).splitlines()
    assert lines[2:4] == ["| 1 | 110 | 110 | 2 |", "| 8 | 25 | 35 | 4 |"]
    assert lines[-1].endswith("0 of 4.")


@given(st.data(), st.integers(1, 6))
def test_a_schedule_keeps_to_the_cores_and_to_the_order_of_the_jobs(program, data, cores):
    seconds = {}
    for number in range(data.draw(st.integers(1, 15))):
        needs = {job for job in seconds if data.draw(st.integers(0, 3)) == 0}
        job = program.Job("rule", str(number), data.draw(st.integers(1, cores)), needs=needs)
        seconds[job] = data.draw(st.integers(1, 50))
    starts = program.schedule(seconds, cores)
    assert all(starts[job] >= starts[need] + seconds[need] for job in seconds for need in job.needs)
    assert program.most_at_once(seconds, starts, lambda job: job.threads) <= cores
    shortest = sum(job.threads * time for job, time in seconds.items()) / cores
    assert shortest <= program.wall_seconds(seconds, cores) <= sum(seconds.values())
