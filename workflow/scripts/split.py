"""Divides one dataset into training data, sites and truth."""

from pathlib import Path

from job import logged
from pydantic import TypeAdapter

from krigbench.data.build import build_split
from krigbench.data.sources import verify
from krigbench.studies.plan import split_instance
from krigbench.studies.schema import Dataset

with logged(snakemake):
    # A file that the user put in place by hand has passed no download's check.
    for path, sha256 in snakemake.params.checksums.items():
        verify(path, sha256)
    dataset = TypeAdapter(Dataset).validate_python(snakemake.params.dataset)
    replicate = split_instance(snakemake.wildcards.dataset)[1]
    split = build_split(dataset, *map(Path, snakemake.input.sources), replicate=replicate)
    split.write(Path(snakemake.output.train).parent)
