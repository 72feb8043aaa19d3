"""The one way in which kernels are compiled and cached."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock

from krigbench.fingerprint import code_hash

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, but NaN and infinity keep their meaning, so failures stay visible.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, free of the GIL, for `krigbench.threads` to run in parallel."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A small function for use inside kernels, whose loops vectorise only if it is inlined."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = _cache_folder(function.__module__)  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH, **options)(
            function
        )
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    if store := getattr(compiled, "_cache", None):
        # Two processes that save different signatures at once can leave the index naming the wrong code.
        store.save_overload = _locked(store.save_overload, store.cache_path)
        store.load_overload = _locked(store.load_overload, store.cache_path)
    return cast(Function, compiled)


def _locked(access: Callable[..., Any], folder: str) -> Callable[..., Any]:
    def guarded(*arguments: Any) -> Any:
        with FileLock(Path(folder) / "lock"):
            return access(*arguments)

    return guarded


@cache
def _cache_folder(module: str) -> str:
    """Numba's own cache misses edits to a kernel's callees in other files, so each version gets a folder."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return str(Path(os.environ.get("KRIGBENCH_CACHE") or home / "krigbench") / code_hash(module))
