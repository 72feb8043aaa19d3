"""Builds the site from the pages that exist."""

from pathlib import Path

from job import logged

from krigbench.reporting.site.build import build_site

with logged(snakemake):
    root = Path(snakemake.params.root)
    build_site(root, snakemake.params.studies, snakemake.params.label, Path(snakemake.params.manual))
