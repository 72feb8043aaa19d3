"""Writes a study's tables in every format."""

from pathlib import Path

from job import logged

from krigbench.atomic import write_text
from krigbench.reporting.paper_table import PaperTable
from krigbench.reporting.results import StudyResults
from krigbench.reporting.tables import ComparisonTable, summary

with logged(snakemake):
    results = StudyResults(Path(snakemake.input.plan).parent)
    folder = results.folder / "tables"
    for name in results.plan.tables:
        ComparisonTable(results.plan, results.comparison, name, results.scores).write(folder)
        PaperTable(results.plan, results.comparison, name).write(folder)
    write_text(snakemake.output.summary, summary(results.plan, results.comparison, results.scores))
