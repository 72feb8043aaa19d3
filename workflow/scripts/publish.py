"""Copies one study to results/reference."""

from pathlib import Path

from job import logged

from krigbench import InputError
from krigbench.reporting.publish import publish
from krigbench.reporting.results import StudyResults

with logged(snakemake):
    if snakemake.params.partial:
        raise InputError("only a whole study is published; run again without the config key 'methods'")
    study = snakemake.params.study
    publish(
        StudyResults(Path("results", study)),
        Path("results/reference", study),
        Path(snakemake.params.checkout),
    )
