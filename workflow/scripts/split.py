"""Divides one dataset into training data, sites and truth."""

from pathlib import Path

from job import logged
from pydantic import TypeAdapter

from krigbench.data.build import build_split
from krigbench.data.datasets import Dataset
from krigbench.data.sources import verify

with logged(snakemake):
    # A file that the user put in place by hand has passed no download's check.
    for sha256 in snakemake.params.sha256:
        verify(snakemake.input.source[0], sha256)
    dataset = TypeAdapter(Dataset).validate_python(snakemake.params.dataset)
    build_split(dataset, *map(Path, snakemake.input.source)).write(Path(snakemake.output.train).parent)
