"""Whether a fit waited for a core, so that its time says more of the machine's load than of the method."""

import os
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from krigbench.arrays import Floats

KEY = "waited_for_core"
# A loss counts if it passes both this share of the time and these seconds.
SHARE, SECONDS = 0.15, 0.25


def waited(record: Mapping[str, Any]) -> bool:
    """A fit that is left alone keeps at least one core busy, and its threads do not queue.

    Records of the first release have no flag, and only their CPU time to judge by.
    """
    wall, cpu = record["fit_seconds"] + record["predict_seconds"], record["cpu_seconds"]
    idled = wall - cpu > max(SHARE * wall, SECONDS)
    return bool(record.get(KEY, idled or record.get("queued_seconds", 0) > max(SHARE * cpu, SECONDS)))


def flagged(fit: Callable[[], list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """The records of `fit`, each with its part of the time spent queueing behind others, and the flag."""
    before = _clocks()
    records = fit()
    wall, cpu, queued, busy, cores = _clocks() - before * [1, 1, 1, 1, 0]
    for record in records:
        # Threads also queue behind their own process's, as when two copies of BLAS wait by spinning.
        crowding = busy - cpu - max(cores - record["threads"], 0) * wall
        record["queued_seconds"] = float(max(min(queued, crowding), 0) / cpu * record["cpu_seconds"])
        record[KEY] = waited(record)
    return records


def _clocks() -> Floats:
    """Seconds of wall time, CPU time, this process's queueing and its cores' work, and the number of cores.

    Two threads that share a core with another job still keep one busy, so CPU time alone misses their wait.
    Only Linux counts it.
    """
    if sys.platform != "linux":
        return np.array([time.perf_counter(), time.process_time(), 0, 0, 0])
    queued = 0.0
    for path in Path("/proc/self/task").glob("*/schedstat"):
        with suppress(OSError):
            queued += int(path.read_text().split()[1]) / 1e9
    loads, cores = psutil.cpu_times(percpu=True), os.sched_getaffinity(0)
    busy = sum(load.user + load.nice + load.system for core, load in enumerate(loads) if core in cores)
    return np.array([time.perf_counter(), time.process_time(), queued, busy, len(cores)])
