"""Runs an outside program on one dataset, through CSV files."""

from pathlib import Path

from job import logged

from krigbench.data.files import with_known_noise, write_record
from krigbench.evaluation import waiting
from krigbench.evaluation.programs import fit_program

with logged(snakemake):
    params, program = snakemake.params, snakemake.params.program
    settings = with_known_noise(params.settings, params.noise_setting, snakemake.input.known)
    record = fit_program(
        snakemake.wildcards.method,
        program["command"],
        settings,
        train=Path(snakemake.input.train),
        sites=Path(snakemake.input.sites),
        predictions=Path(snakemake.output.predictions),
        scratch=Path(snakemake.log[0]).with_suffix(".files"),
        threads=snakemake.threads,
        time_limit=snakemake.config["time_limit"],
    )
    extras = {"code_hash": program["code_hash"], "declared_mb": snakemake.resources.get("mem_mb")}
    extras[waiting.KEY] = waiting.waited(record)
    write_record(snakemake.output.record, record | extras)
