"""Builds the site from the pages that exist."""

from pathlib import Path

from job import logged

from krigbench import method_names
from krigbench.reporting.site import build_site

with logged(snakemake):
    build_site(Path(snakemake.params.root), snakemake.params.studies, method_names(), snakemake.params.label)
