"""Fetches one published file."""

from pathlib import Path

from job import logged

from krigbench.data.sources import fetch

with logged(snakemake):
    print("from", fetch(snakemake.params.url, snakemake.params.sha256, Path(snakemake.output.file)))
