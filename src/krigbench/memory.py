"""How much memory there is, and work in pieces that fit it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import psutil

from krigbench.errors import UnsuitableDataError

CHUNK_BYTES = 64 * 2**20
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_bytes() -> int:
    """The machine's memory, or its container's limit where that is lower."""
    limits = [psutil.virtual_memory().total]
    for path in map(Path, CONTAINER_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def require_memory(needed_bytes: float, what: str, alternative: str) -> None:
    """Decline, before allocating, work that the machine cannot hold."""
    if needed_bytes > 0.8 * machine_bytes():
        raise UnsuitableDataError(
            f"{what} needs about {needed_bytes / 1e9:,.0f} GB of memory and this machine has "
            f"{machine_bytes() / 1e9:,.0f} GB; {alternative}"
        )


def chunks(count: int, bytes_each: float) -> Iterator[slice]:
    """Slices of `range(count)`, each needing about `CHUNK_BYTES`."""
    step = max(1, int(CHUNK_BYTES / max(bytes_each, 1)))
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))
