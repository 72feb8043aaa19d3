"""Builds the site from the pages that exist, and logs any fault in it."""

from pathlib import Path

from job import logged

from krigbench.reporting.site.build import build_site
from krigbench.reporting.site.checks import site_problems

with logged(snakemake):
    root = Path(snakemake.params.root)
    build_site(root, snakemake.params.studies, snakemake.params.label, Path(snakemake.params.manual))
    print(*site_problems(root / "site"), sep="\n")
