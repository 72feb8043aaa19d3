"""The one way in which numba's kernels are compiled and cached."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock

from krigbench.numerics.compiled.cache import COMPILING, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, but NaN and infinity keep their meaning, so failures stay visible.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": FAST_MATH,
    # No kernel is passed to another as a pointer, so none needs the time to compile an entry for that.
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, free of the GIL, for `krigbench.threads` to run in parallel."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A small function for use inside kernels, whose loops vectorise only if it is inlined."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder(function.__module__))  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(**OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    if store := getattr(compiled, "_cache", None):
        # Two processes that save different signatures at once can leave the index naming the wrong code.
        store.save_overload = _locked(store.save_overload, store.cache_path)
        store.load_overload = _locked(_reporting_misses(store.load_overload, function), store.cache_path)
    return cast(Function, compiled)


def _reporting_misses(load: Callable[..., Any], function: Callable[..., Any]) -> Callable[..., Any]:
    def reporting(*arguments: Any) -> Any:
        if (found := load(*arguments)) is None:
            COMPILING.info("compiling %s.%s", function.__module__, function.__qualname__)
        return found

    return reporting


def _locked(access: Callable[..., Any], folder: str) -> Callable[..., Any]:
    def guarded(*arguments: Any) -> Any:
        with FileLock(Path(folder) / "lock"):
            return access(*arguments)

    return guarded
