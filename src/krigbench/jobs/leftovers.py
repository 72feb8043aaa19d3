"""Jobs that outlive their run, as when a hang-up kills only Snakemake itself.

Snakemake never learns that they finish and so repeats them. They must not be running when it does.
"""

import getpass
import subprocess
from collections.abc import Iterable
from contextlib import suppress

import psutil

from krigbench.errors import InputError

# Every process that a run starts inherits the run's name in this variable.
RUN_VARIABLE = "KRIGBENCH_RUN"


def stop_local_jobs(run: str) -> list[int]:
    """Kill every process of the dead `run`, and return their numbers."""
    stopped: set[int] = set()
    # One may start another meanwhile.
    while fresh := [process for process in _processes_of(run) if process.pid not in stopped]:
        for process in fresh:
            stopped.add(process.pid)
            with suppress(psutil.NoSuchProcess):
                process.kill()
    return sorted(stopped)


def check_cluster_jobs(submitted: Iterable[str]) -> list[str]:
    """Refuse while Slurm has any of these unfinished submissions. Returns notes for the user."""
    if not (numbers := sorted(set(submitted))):
        return []
    command = ["squeue", "--noheader", "--format=%i", f"--user={getpass.getuser()}"]
    try:
        queue = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.split()
    except (OSError, subprocess.SubprocessError):
        return [
            f"An earlier run submitted the jobs {' '.join(numbers)}, and squeue does not say whether they "
            "have ended. This run repeats them, so cancel any that are left."
        ]
    if left := [number for number in numbers if number in queue]:
        raise InputError(
            "Slurm still has jobs of an earlier run, which this one would repeat. "
            f"Wait for them, or cancel them with:\n    scancel {' '.join(left)}"
        )
    return []


def _processes_of(run: str) -> list[psutil.Process]:
    # Another user's process gives no environment.
    found = psutil.process_iter(["environ"])
    return [process for process in found if (process.info["environ"] or {}).get(RUN_VARIABLE) == run]
