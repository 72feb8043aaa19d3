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
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from krigbench.atomic import write_text
from krigbench.errors import InputError
from krigbench.jobs.leftovers import RUN_VARIABLE, stop_local_jobs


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

    def clash(self, inputs: set[str], outputs: set[str]) -> str | None:
        """A file that one of the two runs writes and the other uses."""
        theirs = json.loads(self.path.read_text(encoding="utf-8") or "{}")
        shared = (inputs | outputs).intersection(theirs.get("outputs", ())) | outputs.intersection(
            theirs.get("inputs", ())
        )
        return min(shared, default=None)

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
        self.lock_file.unlink(missing_ok=True)


class ThisRun:
    """Made before Snakemake takes its locks. `state` is its folder, `.snakemake`."""

    def __init__(self, state: Path) -> None:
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

    def start(self, inputs: Iterable[str], outputs: Iterable[str]) -> list[str]:
        """Claim these files for the jobs that follow, or refuse. Returns notes for the user."""
        reads, writes = set(map(str, inputs)), set(map(str, outputs))
        with self._turn:
            notes = self._clear_the_dead()
            for other in self._others():
                if file := other.clash(reads, writes):
                    raise InputError(
                        f"Directory cannot be locked: another run, on {other.host}, is using {file}. "
                        "Wait for it. If you are sure that it has ended, run once with --unlock."
                    )
            write_text(self._claim.path, json.dumps({"inputs": sorted(reads), "outputs": sorted(writes)}))
        os.environ[RUN_VARIABLE] = self._claim.path.name
        return notes

    def unlock(self) -> list[str]:
        """Take the user's word that no other run is alive. Returns notes for the user."""
        with self._turn:
            notes = self._clear_the_dead()
            for other in self._others():
                other.remove()
        return notes

    def end(self) -> None:
        if self._claim.path.exists():
            with self._turn:
                self._alive.release()
                self._claim.remove()

    def _others(self) -> list[Claim]:
        return [Claim(path) for path in self._claim.path.parent.glob("[!.]*") if path != self._claim.path]

    def _clear_the_dead(self) -> list[str]:
        notes = []
        for other in filter(Claim.has_died, self._others()):
            if stopped := ", ".join(map(str, stop_local_jobs(other.path.name))):
                notes.append(f"Stopped the jobs that a killed run left behind: processes {stopped}.")
            other.remove()
        return notes
