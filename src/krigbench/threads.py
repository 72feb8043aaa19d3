"""One limit on the threads of compiled kernels, BLAS and FFTs.

Kernels release the GIL and run on Python threads. They compile several times faster than with
numba's `parallel=True`, and leave no OpenMP runtime to fight with another library's.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from krigbench.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: int | None = None
_worker = threading.local()


def thread_count() -> int:
    """Threads to use here: the limit in force, else `OMP_NUM_THREADS`, else every core."""
    if getattr(_worker, "busy", False):
        return 1
    if _limit is not None:
        return _limit
    declared = os.environ.get("OMP_NUM_THREADS", "")
    if declared.isdigit() and int(declared) > 0:
        return int(declared)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Run the block on at most `count` threads."""
    global _limit
    if count < 1:
        raise InputError(f"the number of threads must be at least 1; got {count}")
    previous, _limit = _limit, count
    try:
        with _blas().limit(limits=count):
            yield
    finally:
        _limit = previous


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order, on the allowed threads. BLAS is serial meanwhile."""
    work = list(items)
    if thread_count() == 1 or len(work) < 2:
        return [function(item) for item in work]
    with _blas().limit(limits=1):
        return list(_pool(thread_count(), os.getpid()).map(function, work))


def run_blocks(kernel: Callable[..., Result], count: int, block: int, *arguments: Any) -> list[Result]:
    """Call `kernel(start, stop, *arguments)` over `range(count)` in parallel.

    The blocks do not depend on the thread count, so neither does a sum of their results.
    """
    starts = range(0, count, block)
    return parallel_map(lambda start: kernel(start, min(start + block, count), *arguments), starts)


@cache
def _blas() -> ThreadpoolController:
    # NumPy and SciPy each bring their own BLAS, and the controller sees only those already loaded.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """Keyed on the process as well, because a forked child inherits none of the threads."""
    return ThreadPoolExecutor(size, initializer=setattr, initargs=(_worker, "busy", True))
