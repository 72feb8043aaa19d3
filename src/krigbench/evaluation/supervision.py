"""Runs a fit in a child process, so that it can be stopped on time and its death can be explained."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from krigbench.data.files import write_record
from krigbench.errors import FitError, InputError

Result = TypeVar("Result")


def failure_file(log: str | Path) -> Path:
    """Beside the log, because Snakemake deletes the outputs of a job that fails."""
    return Path(log).with_suffix(".failure.json")


@cache
def load_compiler() -> None:
    """Pay for numba's own start once, for all the processes that this one forks."""
    numba.njit(lambda count: count + 1)(1)


def supervised(
    work: Callable[[], Result], time_limit: float | None, log: str | Path, *, apart: bool = False
) -> Result:
    """The result of `work`. With a limit in seconds, any failure is recorded and raised as a `FitError`.

    The clock stands still while numba compiles or loads kernels. With no limit, the work has a process of
    its own only if it is to run `apart`.
    """
    failure_file(log).unlink(missing_ok=True)
    if time_limit is None and not apart:
        return work()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_report, args=(work, sender))
    child.start()
    sender.close()
    try:
        status, content = _await(receiver, math.inf if time_limit is None else time_limit)
    except EOFError:
        child.join()
        status, content = "killed", _cause_of_death(child.exitcode or 0)
    finally:
        child.kill()
        child.join()
    if status == "finished":
        return content
    write_record(failure_file(log), {"status": status, "reason": content, "time_limit": time_limit})
    raise FitError(f"{status}: {content}")


def _await(receiver: Connection, time_limit: float) -> tuple[str, Any]:
    left, compiling = time_limit, 0
    while True:
        started = time.monotonic()
        # In steps, since a wait of months overflows the system call.
        arrived = receiver.poll(None if compiling else min(left, 3600))
        if not compiling:
            left -= time.monotonic() - started
        if arrived:
            status, content = receiver.recv()
            if status != "compiling":
                return status, content
            compiling += content
        elif left <= 0:
            return "out of time", f"stopped after {time_limit:g} s"


class _CompilerWatch(event.Listener):
    """Tells the parent when numba takes and gives up its compiler lock, which it nests."""

    def __init__(self, sender: Connection) -> None:
        self.sender = sender

    def on_start(self, event: Any) -> None:
        self.sender.send(("compiling", 1))

    def on_end(self, event: Any) -> None:
        self.sender.send(("compiling", -1))


def _report(work: Callable[[], Any], sender: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        with event.install_listener("numba:compiler_lock", _CompilerWatch(sender)):
            outcome = "finished", work()
    except InputError as error:
        outcome = "declined", str(error)
    except Exception as error:
        traceback.print_exc()
        outcome = "failed", f"{type(error).__name__}: {error}"
    sys.stdout.flush()
    sys.stderr.flush()
    sender.send(outcome)


def _end_with_parent() -> None:
    """If the job is killed, nobody is left to stop the fit."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _cause_of_death(exit_code: int) -> str:
    if exit_code >= 0:
        return f"the process ended early with status {exit_code}"
    hint = ", as happens when memory runs out" * (-exit_code == signal.SIGKILL)
    return f"the process got {signal.Signals(-exit_code).name}{hint}"
