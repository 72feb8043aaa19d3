import os
import sys
import time

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from krigbench.evaluation import meter, waiting
from krigbench.reporting import charts
from krigbench.threads import limit_threads, parallel_map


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
def test_threads_that_share_a_core_are_flagged_although_they_keep_it_busy():
    cores = os.sched_getaffinity(0)

    def work(_):
        os.sched_setaffinity(0, {min(cores)})
        numbers, until = np.ones(1_000_000), time.thread_time() + 0.4
        while time.thread_time() < until:
            np.sin(numbers)
        os.sched_setaffinity(0, cores)

    def fit():
        with limit_threads(2), meter.stopwatch() as spent:
            parallel_map(work, range(2))
        return [{"fit_seconds": spent.cpu_seconds, "predict_seconds": 0, "cpu_seconds": spent.cpu_seconds}]

    assert waiting.flagged(fit)[0]["waited_for_core"]


def test_a_time_plot_leaves_out_a_run_that_waited_and_says_so():
    runs = pd.DataFrame({"name": ["a", "b"], "seconds": [1, 50], "crps": [2, 1], "waited": [False, True]})
    charts.accuracy_against_time(axes := Figure().subplots(), runs, "crps")
    assert {seconds for line in axes.lines for seconds in line.get_xdata()} == {1}
    assert "1 left out" in axes.get_xlabel()
