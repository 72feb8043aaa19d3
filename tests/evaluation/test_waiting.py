import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from krigbench.evaluation import meter, waiting
from krigbench.reporting import charts


@pytest.mark.parametrize(
    ("wall", "cpu", "more", "expected"),
    [
        (10, 9.9, {}, False),
        (10, 19, {"queued_seconds": 0.5}, False),
        (10, 5, {}, True),
        (10, 10, {"queued_seconds": 9}, True),
        (0.1, 0.02, {"queued_seconds": 0.08}, False),
    ],
)
def test_a_fit_waited_if_it_lost_both_a_share_of_its_time_and_more_than_a_moment(wall, cpu, more, expected):
    assert waiting.waited({"fit_seconds": wall, "predict_seconds": 0, "cpu_seconds": cpu, **more}) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts the time in its queues")
def test_threads_that_queue_behind_another_process_are_flagged_though_the_cpu_time_passes():
    def work(_):
        numbers, until = np.ones(1_000_000), time.thread_time() + 0.5
        while time.thread_time() < until:
            np.sin(numbers)

    def fit():
        with meter.stopwatch() as spent:
            list(pool.map(work, range(2)))
        times = {"fit_seconds": spent.cpu_seconds, "predict_seconds": 0, "cpu_seconds": spent.cpu_seconds}
        return [times | {"threads": 2}]

    cores = os.sched_getaffinity(0)
    # The threads and the process that start from here inherit the one core.
    os.sched_setaffinity(0, {min(cores)})
    try:
        with (
            subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other,
            ThreadPoolExecutor(2) as pool,
        ):
            try:
                assert waiting.flagged(fit)[0]["waited_for_core"]
            finally:
                other.kill()
    finally:
        os.sched_setaffinity(0, cores)


def test_queueing_behind_ones_own_threads_is_no_wait(monkeypatch):
    # Wall, CPU, queued, all that the cores worked, and their number.
    clocks = iter(np.array([[0, 0, 0, 0, 2], [10, 16, 7, 16.5, 2]]))
    monkeypatch.setattr(waiting, "_clocks", lambda: next(clocks))
    (record,) = waiting.flagged(
        lambda: [{"fit_seconds": 9, "predict_seconds": 1, "cpu_seconds": 16, "threads": 2}]
    )
    assert record["queued_seconds"] == 0.5 and not record["waited_for_core"]


def test_a_time_plot_leaves_out_a_run_that_waited_and_says_so():
    runs = pd.DataFrame({"name": ["a", "b"], "seconds": [1, 50], "crps": [2, 1], "waited": [False, True]})
    charts.accuracy_against_time(axes := Figure().subplots(), runs, "crps")
    assert {seconds for line in axes.lines for seconds in line.get_xdata()} == {1}
    assert "1 left out" in axes.get_xlabel()
