"""Scores one run against the truth."""

from job import logged

from krigbench.jobs.scores import write_scores

with logged(snakemake):
    write_scores(**snakemake.params.score)
