"""Fits the members of a batch, one after another."""

from pathlib import Path

from job import logged

from krigbench.jobs.batches import write_manifest
from krigbench.jobs.fits import Fit, carry_out

with logged(snakemake):
    extras = {"declared_mb": snakemake.resources.get("mem_mb")}
    fits = [Fit(**member, extras=extras) for member in snakemake.params.members]
    carry_out(snakemake.params.method, fits, snakemake.threads, snakemake.config["time_limit"])
    write_manifest(Path(snakemake.output.manifest), [*map(Path, snakemake.output.files)])
