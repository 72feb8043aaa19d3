"""Runs an outside program on one dataset, through CSV files."""

from pathlib import Path

from job import logged

from krigbench.data.files import read_record, write_record
from krigbench.evaluation import waiting
from krigbench.evaluation.programs import fit_program

with logged(snakemake):
    settings, program = dict(snakemake.params.settings), snakemake.params.program
    if snakemake.params.noise_setting:
        settings[snakemake.params.noise_setting] = read_record(snakemake.input.known)["noise_variance"]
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
