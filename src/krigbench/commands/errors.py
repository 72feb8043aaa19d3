"""Errors and warnings as the command line shows them: short, in terms of flags, and with no traceback."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import typer
from typer.core import TyperGroup

from krigbench.errors import FitError, InputError, KrigbenchWarning

# Typer exports this class only as a parent.
UsageError: Any = typer.BadParameter.__base__
_CAUGHT: ContextVar[list[warnings.WarningMessage]] = ContextVar("caught")


class PlainUsageErrors(TyperGroup):
    """Shows a wrong option as one line, like every other error."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except UsageError as error:
            command = (error.ctx or ctx).command_path
            typer.echo(f"Error: {printable(error.format_message())} See `{command} --help`.", err=True)
            raise typer.Exit(2) from None


def printable(text: str) -> str:
    """One line, in which a user's text cannot steer the terminal."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))
    encoding = sys.stdout.encoding or "utf-8"
    return line.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str, indent: int = 0) -> None:
    typer.echo(" " * indent + printable(text))


def in_flags(message: str) -> str:
    """A message of the library's, with its keyword arguments spelled as options."""
    message = re.sub(r"\b(?:set )?(missing|geometry|transform)='?([\w.+-]*\w)'?", r"--\1 \2", message)
    message = re.sub(r"\bset (\w+)='(\w+)'", r"--set \1=\2", message)
    message = re.sub(
        r"holds (\S+), which looks like a code.* as a number$", r"\g<0>; if it is, --missing \1", message
    )
    message = re.sub(r"\b(use|try) '(\w+)' or '(\w+)'", r"\1 --method \2 or \3", message)
    return re.sub(r"\b(use|try) '(\w+)'", r"\1 --method \2", message)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Print the block's warnings when it ends. If it fails, print one line instead and exit with 1."""
    with warnings.catch_warnings(record=True) as caught:
        _CAUGHT.set(caught)
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", KrigbenchWarning)
        try:
            yield
        except BrokenPipeError:
            raise
        except (InputError, FitError, OSError, MemoryError) as error:
            typer.echo(f"Error: {printable(explain(error))}", err=True)
            raise typer.Exit(1) from None
    for text in warnings_so_far():
        typer.echo(f"Warning: {printable(text)}", err=True)


def warnings_so_far() -> list[str]:
    """Those that `plain_errors` is going to print."""
    return list(dict.fromkeys(in_flags(str(item.message)) for item in _CAUGHT.get()))


def explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "ran out of memory; use fewer rows or sites, or --method vecchia"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return in_flags(str(error))
