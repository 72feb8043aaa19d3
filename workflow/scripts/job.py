"""Sends a job's warnings and tracebacks to its log, and the cause of a failure to the terminal too."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any


@contextmanager
def logged(job: Any) -> Iterator[None]:
    with Path(job.log[0]).open("w", encoding="utf-8", buffering=1) as log:
        try:
            with redirect_stdout(log), redirect_stderr(log):
                yield
        except Exception as error:
            traceback.print_exc(file=log)
            sys.exit(f"{job.rule}: {type(error).__name__}: {error}")
