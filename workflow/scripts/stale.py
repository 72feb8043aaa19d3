"""Prints which published studies are out of date, and why."""

from pathlib import Path

from job import logged

from krigbench.reporting.provenance import stale_report
from krigbench.studies.schema import Config

with logged(snakemake):
    report = stale_report(Config.model_validate_json(snakemake.params.config), Path("results/reference"))
    print(report)
print(report)
