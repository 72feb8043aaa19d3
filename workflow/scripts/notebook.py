"""Executes and renders one notebook."""

from pathlib import Path

from job import logged

from krigbench.reporting.notebooks import execute, render

with logged(snakemake):
    page = Path(snakemake.output.page)
    render(execute(Path(snakemake.input.source), page.parent), page, show_code=snakemake.params.show_code)
