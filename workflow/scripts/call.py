"""Calls the function that the rule names, for a job that needs no script of its own."""

from job import logged

from krigbench import limit_threads
from krigbench.jobs.code import call

with logged(snakemake), limit_threads(snakemake.threads):
    files = dict([*snakemake.input.items(), *snakemake.output.items()])
    call(
        snakemake.params.call["name"], files, dict([*snakemake.wildcards.items(), *snakemake.params.items()])
    )
