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
    # 10 s of serial and 40 s of parallel work, 2 s to start, and a second replicate that was never run.
    fit = {"fit_seconds": 25, "predict_seconds": 5, "cpu_seconds": 50, "threads": 2, "peak_mb": 1000}
    walls = {"results/s/logs/fit/grid-1/a/main.log": 32, "results/s/logs/score/grid-1/a/main.log": 3}
    provenance = {"study": "s", "fits": {"grid-1/a/main": fit}, "job_seconds": walls}
    write_record(tmp_path / "s" / "provenance.json", provenance)
    lines = program.report(program.parse_jobs(DRY_RUN), [1, 8], program.Recorded(tmp_path)).splitlines()
    assert lines[2:4] == [
        "| 1 | 110 s | 110 s | 55 s | 1 GB | 2 GB |",
        "| 8 | 25 s | 35 s | 25 s | 2 GB | 4 GB |",
    ]
    assert "no recorded time: 0," in lines[-1]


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
    shortest = sum(seconds[job] for job in program.critical_path(seconds))
    assert shortest <= program.wall_seconds(seconds, cores) <= sum(seconds.values())
