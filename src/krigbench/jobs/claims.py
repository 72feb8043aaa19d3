"""Keeps runs in one folder off each other's files, and lets the same command carry on after a kill.

Snakemake's own locks do neither: any run that ends deletes them all, and a killed run leaves its own behind.
So each run also keeps a claim, which lists its files, and holds a file lock on it for as long as it lives.
"""

import atexit
import json
import os
import shutil
import socket
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from krigbench.atomic import write_text
from krigbench.errors import InputError
from krigbench.jobs.leftovers import RUN_VARIABLE, queued_jobs, slurm_job_name, stop_local_jobs


@dataclass(frozen=True)
class Claim:
    """A file named `<host>-<tag>`. It is empty until its run starts jobs."""

    path: Path

    @property
    def host(self) -> str:
        return self.path.name.rpartition("-")[0]

    @property
    def lock_file(self) -> Path:
        return self.path.with_name(f".{self.path.name}.lock")

    def has_died(self) -> bool:
        """Not every shared file system carries locks between hosts, so a run elsewhere counts as alive."""
        if self.host != socket.gethostname():
            return False
        try:
            with FileLock(self.lock_file, timeout=0):
                return True
        except Timeout:
            return False

    def content(self) -> dict[str, Any]:
        """`inputs` and `outputs`, and on a cluster the `job_name` of its submissions."""
        return json.loads(self.path.read_text(encoding="utf-8") or "{}")

    def clash(self, inputs: set[str], outputs: set[str]) -> str | None:
        """A file that one of the two runs writes and the other uses."""
        theirs = self.content()
        shared = (inputs | outputs).intersection(theirs.get("outputs", ())) | outputs.intersection(
            theirs.get("inputs", ())
        )
        return min(shared, default=None)

    def clear_up(self) -> Iterator[str]:
        """End a dead run's jobs and its claim, and tell the user. While Slurm has jobs, the claim stays."""
        name = self.content().get("job_name")
        queued = [] if name is None else queued_jobs(name)
        if queued:
            yield f"A killed run still has jobs on Slurm. Wait for them, or run: scancel {' '.join(queued)}"
            return
        if queued is None:
            named = f", named {name}" if name else ""
            yield f"A killed run may have left jobs on the cluster. Cancel any{named}."
        if stopped := ", ".join(map(str, stop_local_jobs(self.path.name))):
            yield f"Stopped the jobs that a killed run left behind: processes {stopped}."
        self.remove()

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
        self.lock_file.unlink(missing_ok=True)


class ThisRun:
    """Made before Snakemake takes its locks. `state` is its folder, `.snakemake`."""

    def __init__(self, state: Path, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._claim = Claim(state / "runs" / f"{socket.gethostname()}-{uuid.uuid4().hex[:12]}")
        self._claim.path.parent.mkdir(parents=True, exist_ok=True)
        self._turn, self._alive = FileLock(state / "runs.lock"), FileLock(self._claim.lock_file)
        with self._turn:
            self._alive.acquire()
            self._claim.path.touch()
            if any(other.has_died() for other in self._others()):
                # Its locks cannot be told from those of the living, but their claims protect them.
                shutil.rmtree(state / "locks", ignore_errors=True)
        atexit.register(self.end)

    def start(self, inputs: Iterable[str], outputs: Iterable[str], cluster_log: str | None = None) -> None:
        """Claim these files for the jobs that follow, or refuse. A run on a cluster gives its log."""
        reads, writes = set(map(str, inputs)), set(map(str, outputs))
        content: dict[str, Any] = {"inputs": sorted(reads), "outputs": sorted(writes)}
        if cluster_log is not None:
            content["job_name"] = slurm_job_name(Path(cluster_log))
        with self._turn:
            self._clear_up(filter(Claim.has_died, self._others()))
            for other in self._others():
                if file := other.clash(reads, writes):
                    raise InputError(
                        f"Directory cannot be locked: another run, on {other.host}, is using {file}. "
                        "Wait for it. If you are sure that it has ended, run once with --unlock."
                    )
            write_text(self._claim.path, json.dumps(content))
        os.environ[RUN_VARIABLE] = self._claim.path.name

    def unlock(self) -> None:
        """Take the user's word that the runs on other hosts have ended."""
        with self._turn:
            here = socket.gethostname()
            self._clear_up(other for other in self._others() if other.host != here or other.has_died())

    def end(self) -> None:
        if self._claim.path.exists():
            with self._turn:
                self._alive.release()
                self._claim.remove()

    def _others(self) -> list[Claim]:
        return [Claim(path) for path in self._claim.path.parent.glob("[!.]*") if path != self._claim.path]

    def _clear_up(self, dead: Iterable[Claim]) -> None:
        for claim in dead:
            for note in claim.clear_up():
                self._tell(note)
