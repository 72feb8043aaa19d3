"""Compiles one method's kernels before its fits start."""

from job import logged

from krigbench.evaluation.fitting import compile_kernels

with logged(snakemake):
    compile_kernels(snakemake.wildcards.name)
