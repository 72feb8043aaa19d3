"""What the user is told of long work."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from krigbench.commands.errors import printable
from krigbench.numerics.compiled import cache

COMPILING = "Compiling kernels for this machine. They are kept, so later runs start sooner."
MANY_STEPS = 10


class _CompilingNotice(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            typer.echo(COMPILING, file=sys.stderr)


@contextmanager
def notice_of_compiling() -> Iterator[None]:
    """Say so when the block first needs a kernel that is not in the cache."""
    logger, notice = cache.COMPILING, _CompilingNotice()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(notice)
    try:
        yield
    finally:
        logger.removeHandler(notice)
        logger.setLevel(level)


@contextmanager
def stage(text: str, total: int | None = None, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """On a terminal, a live line with the block's time. With a `total`, a bar that the block advances."""
    if not (shown and _may_draw()):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        SpinnerColumn,
        TextColumn,
        TimeElapsedColumn,
    )

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda steps: None
        return
    bar = [] if total is None else [BarColumn(), MofNCompleteColumn()]
    columns = [SpinnerColumn(), TextColumn("{task.description}", markup=False), *bar, TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as progress:
        task = progress.add_task(printable(text), total=total)
        yield lambda steps: progress.advance(task, steps)


@contextmanager
def counted(text: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on a terminal. A log gets a line for each tenth of many steps."""
    done = 0
    with stage(text, total) as advance:

        def step() -> None:
            nonlocal done
            done += 1
            advance(1)
            if total >= MANY_STEPS and 10 * done % total < 10 and not _may_draw():
                typer.echo(f"{text}: {done:,} of {total:,}", err=True)

        yield step


def _may_draw() -> bool:
    """Rich is slow to import, and only these variables make it draw on anything but a terminal."""
    return sys.stderr.isatty() or bool(os.environ.keys() & {"FORCE_COLOR", "TTY_COMPATIBLE"})
