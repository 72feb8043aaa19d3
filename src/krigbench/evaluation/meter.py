"""Time and memory, taken inside the job. Snakemake's own sampling misses short peaks."""

import platform
import re
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
from numba.core import event

from krigbench.memory import machine_bytes


@dataclass
class Elapsed:
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    compile_seconds: float = 0.0


@contextmanager
def stopwatch() -> Iterator[Elapsed]:
    """Wall and CPU time of the block, less any that numba spent compiling or loading kernels."""
    elapsed, compiling = Elapsed(), list[float]()
    wall, cpu = time.perf_counter(), time.process_time()
    with event.install_timer("numba:compiler_lock", compiling.append):
        yield elapsed
    elapsed.compile_seconds = sum(compiling)
    elapsed.seconds = max(time.perf_counter() - wall - elapsed.compile_seconds, 0.0)
    elapsed.cpu_seconds = max(time.process_time() - cpu - elapsed.compile_seconds, 0.0)


def peak_mb() -> float:
    """The most memory that this process has held, interpreter and libraries included."""
    # On Linux, getrusage can report the peak of the process that started this one.
    if found := _from_proc("self/status", r"VmHWM:\s*(\d+)"):
        return int(found) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def versions() -> dict[str, str]:
    packages = ("krigbench", "numpy", "scipy", "numba", "cvxopt")
    return {"python": platform.python_version()} | {package: version(package) for package in packages}


def hardware() -> dict[str, Any]:
    return {
        "processor": _from_proc("cpuinfo", r"model name\s*:\s*(.*)") or platform.processor(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(machine_bytes() / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _from_proc(name: str, pattern: str) -> str | None:
    path = Path("/proc") / name
    found = re.search(pattern, path.read_text()) if path.exists() else None
    return found[1] if found else None
