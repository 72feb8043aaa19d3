"""Progress of long work, shown only on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from krigbench.commands.errors import printable


@contextmanager
def stage(text: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """A live line with the time that the block has taken. With a `total`, a bar that the block advances."""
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
