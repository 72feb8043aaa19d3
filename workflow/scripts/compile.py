"""Compiles one method's kernels before its fits start, unless a run in another folder has."""

from contextlib import suppress

from job import logged

from krigbench.atomic import write_text
from krigbench.evaluation import meter
from krigbench.evaluation.fitting import compile_kernels
from krigbench.numerics.compiled.cache import cache_folder

with logged(snakemake):
    name, target = snakemake.wildcards.name, f"{meter.versions()} {meter.hardware()}"
    stamp = cache_folder(f"krigbench.methods.{name}") / "compiled for"
    if not (stamp.is_file() and stamp.read_text(encoding="utf-8") == target):
        compile_kernels(name)
        # Numba makes do without a cache that it cannot write, and so does this.
        with suppress(OSError):
            write_text(stamp, target)
