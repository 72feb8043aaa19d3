"""Jobs that outlive their run, as when a hang-up kills only Snakemake itself.

Snakemake never learns that they finish and so repeats them. They must not be running when it does.
"""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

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


def slurm_job_name(log: Path) -> str:
    """The name that the Slurm plugin gives to all the submissions of a run, from that run's log."""
    found = re.search(r"SLURM run ID: (\S+)", log.read_text("utf-8", "replace")) if log.is_file() else None
    return found[1] if found else ""


def queued_jobs(name: str) -> list[str] | None:
    """The numbers of Slurm's unfinished jobs of this name, or `None` if that cannot be learned."""
    command = ["squeue", "--noheader", "--format=%i", f"--name={name}"]
    try:
        done = (
            subprocess.run(command, capture_output=True, text=True, check=True, timeout=60) if name else None
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.split() if done else None


def _processes_of(run: str) -> list[psutil.Process]:
    # Another user's process gives no environment.
    found = psutil.process_iter(["environ"])
    return [process for process in found if (process.info["environ"] or {}).get(RUN_VARIABLE) == run]
