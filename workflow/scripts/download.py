"""Fetches one published file."""

import sys
from pathlib import Path

from job import logged

from krigbench.data.sources import fetch


def report(line: str) -> None:
    """To the log, and past its redirection to whoever runs the workflow."""
    print(line)
    print(line, file=sys.__stderr__, flush=True)


with logged(snakemake):
    print("from", fetch(snakemake.params.url, snakemake.params.sha256, Path(snakemake.output.file), report))
