"""Divides one dataset into training data, sites and truth."""

from job import logged

from krigbench.data.sources import verify
from krigbench.jobs.splits import write_split

with logged(snakemake):
    # A file that the user put in place by hand has passed no download's check.
    for path, sha256 in snakemake.params.checksums.items():
        verify(path, sha256)
    write_split(
        snakemake.params.dataset, snakemake.wildcards.dataset, snakemake.output.train, snakemake.input.sources
    )
