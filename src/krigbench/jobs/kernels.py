"""Whether a method's kernels are in the cache, compiled for this machine and these libraries."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from krigbench.atomic import write_text
from krigbench.evaluation import meter
from krigbench.evaluation.fitting import compile_kernels
from krigbench.numerics.compiled.cache import cache_folder


def are_compiled(method: str) -> bool:
    stamp = _stamp(method)
    return stamp.is_file() and stamp.read_text(encoding="utf-8") == _target()


def compile_once(method: str) -> None:
    if not are_compiled(method):
        compile_kernels(method)
        # Numba makes do without a cache that it cannot write, and so does this.
        with suppress(OSError):
            write_text(_stamp(method), _target())


def _stamp(method: str) -> Path:
    return cache_folder(f"krigbench.methods.{method}") / "compiled for"


@cache
def _target() -> str:
    return f"{meter.versions()} {meter.hardware()}"
