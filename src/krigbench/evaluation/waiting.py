"""Whether a fit waited for a core, so that its time says more of the machine's load than of the method."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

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
    """The records of `fit`, each with its part of the time that threads spent queueing, and the flag."""
    queued, cpu = _queued_seconds(), time.process_time()
    records = fit()
    rate = max(_queued_seconds() - queued, 0) / (time.process_time() - cpu)
    for record in records:
        record["queued_seconds"] = rate * record["cpu_seconds"]
        record[KEY] = waited(record)
    return records


def _queued_seconds() -> float:
    """Two threads that share one core keep it busy, so CPU time misses their wait. Only Linux counts it."""
    nanoseconds = 0
    for path in Path("/proc/self/task").glob("*/schedstat"):
        with suppress(OSError):
            nanoseconds += int(path.read_text().split()[1])
    return nanoseconds / 1e9
