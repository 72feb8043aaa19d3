"""Compiles one method's kernels before its fits start, unless a run in another folder has."""

from job import logged

from krigbench.jobs.kernels import compile_once

with logged(snakemake):
    compile_once(snakemake.wildcards.name)
