"""Builds the site from the pages that exist."""

from pathlib import Path

from job import logged

from krigbench.reporting.site.build import build_site

with logged(snakemake):
    given = snakemake.params
    reference = Path(given.reference) if given.reference else None
    build_site(Path(given.root), given.studies, given.label, Path(given.manual), reference)
