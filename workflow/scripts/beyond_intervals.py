"""Writes study beyond's tables of intervals and of calibration."""

from pathlib import Path

from job import logged

from krigbench.papers.beyond.tables import write_tables
from krigbench.reporting.results import StudyResults

with logged(snakemake):
    write_tables(StudyResults(Path(snakemake.input.plan).parent), *snakemake.input.scorings)
