"""The errors and warnings that krigbench raises."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The data, a setting or a file is wrong. The message names the cause."""


class UnsuitableDataError(InputError):
    """A method declines data that it cannot serve. The message names one that can."""


class FitError(RuntimeError):
    """The numerics failed on acceptable input, as when a factorisation breaks down."""


class NotPositiveDefiniteError(FitError):
    """The matrix has no Cholesky factor in floating-point arithmetic."""


class KrigbenchWarning(UserWarning):
    """The result stands, but the user should know how it came about."""


class ConvergenceWarning(KrigbenchWarning):
    """An iteration stopped before it met its tolerance. The model's `converged` turns false."""


def warn(message: str, category: type[KrigbenchWarning] = KrigbenchWarning) -> None:
    warnings.warn(message, category, stacklevel=3)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not known, and suggest the nearest name that is."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {name!r}; {hint}"
