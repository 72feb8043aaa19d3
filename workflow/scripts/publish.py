"""Copies one study to results/reference."""

from pathlib import Path

from job import logged

from krigbench import InputError
from krigbench.jobs.timings import job_seconds
from krigbench.reporting.publish import publish
from krigbench.reporting.results import StudyResults
from krigbench.studies.schema import Config

with logged(snakemake):
    config, study = Config.model_validate_json(snakemake.params.config), snakemake.params.study
    if config.options.methods:
        raise InputError("only a whole study is published; run again without the config key 'methods'")
    publish(
        StudyResults(Path("results", study)),
        Path("results/reference", study),
        Path(snakemake.params.checkout),
        config,
        job_seconds(list(snakemake.input)),
    )
