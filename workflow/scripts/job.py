"""Sends a job's warnings and tracebacks to its log, and the cause of a failure to the terminal too."""

import atexit
import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from hand_over import hand_over

# Every script imports this file before its libraries.
hand_over()

# Searching the libraries for garbage, as they load and again at exit, takes a fifth of a small job's time.
gc.disable()
atexit.register(gc.freeze)


@contextmanager
def logged(job: Any) -> Iterator[None]:
    # The work itself runs with the collector on, so that its peak memory is what a user would see.
    gc.freeze()
    gc.enable()
    with Path(job.log[0]).open("w", encoding="utf-8", buffering=1) as log:
        try:
            with redirect_stdout(log), redirect_stderr(log):
                yield
        except Exception as error:
            traceback.print_exc(file=log)
            sys.exit(f"{job.rule}: {type(error).__name__}: {error}")
