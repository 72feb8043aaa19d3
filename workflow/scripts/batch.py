"""Splits, fits or scores the members of a batch, one after another."""

from pathlib import Path

from job import logged

from krigbench.jobs.batches import write_manifest

with logged(snakemake):
    members = snakemake.params.members
    # Each stage loads only its own libraries.
    if snakemake.params.stage == "split":
        from krigbench.jobs.splits import write_split

        for member in members:
            write_split(**member)
    elif snakemake.params.stage == "score":
        from krigbench.jobs.scores import write_scores

        for member in members:
            write_scores(**member)
    else:
        from krigbench.jobs.fits import Fit, carry_out

        extras = {"declared_mb": snakemake.resources.get("mem_mb")}
        fits = [Fit(**member, extras=extras) for member in members]
        carry_out(snakemake.params.method, fits, snakemake.threads, snakemake.config["time_limit"])
    write_manifest(Path(snakemake.output.manifest), [*map(Path, snakemake.output.files)])
