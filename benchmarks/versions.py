"""A commit of this project, unpacked so that it can be timed beside another."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

PROJECT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Version:
    """Both versions run on this interpreter's libraries, and each has a cache of its own."""

    commit: str
    folder: Path

    @classmethod
    def unpacked(cls, revision: str, folder: Path) -> Self:
        def git(*words: str) -> bytes:
            return subprocess.check_output(["git", "-C", PROJECT, *words])

        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=git("archive", revision), check=True)
        return cls(git("rev-parse", "--short", revision).decode().strip(), folder)

    def run(self, command: Sequence[object], given: str = "", **variables: object) -> tuple[float, str]:
        """The wall time of a command in this version's folder, and what it printed."""
        own = {"PYTHONPATH": self.folder / "src", "KRIGBENCH_CACHE": self.folder / "cache"} | variables
        environment = os.environ | {key: str(value) for key, value in own.items()}
        # This process's own import of the package sets the second, which a release must not inherit.
        for variable in ("PYTHONDONTWRITEBYTECODE", "OPENBLAS_THREAD_TIMEOUT"):
            environment.pop(variable, None)
        words, started = [*map(str, command)], time.perf_counter()
        done = subprocess.run(
            words, input=given, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(f"{' '.join(words)} failed at {self.commit}:\n{done.stderr[-3000:]}")
        return time.perf_counter() - started, done.stdout

    def krigbench(self, *arguments: object, **variables: object) -> float:
        return self.run([Path(sys.executable).with_name("krigbench"), *arguments], **variables)[0]

    def work(self, kind: str, **task: Any) -> Any:
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], task.get("threads", 1))
        # As in the command and its jobs, the package is imported before NumPy.
        start = "import krigbench, runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')"
        worker = [sys.executable, "-c", start, Path(__file__).resolve().with_name("release_worker.py")]
        return json.loads(self.run(worker, json.dumps({"kind": kind, **task}), **threads)[1])
