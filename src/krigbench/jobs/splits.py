"""The work of a job that splits a dataset."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from krigbench.data.build import build_split
from krigbench.studies.plan import split_instance
from krigbench.studies.schema import Dataset


def write_split(recipe: Mapping[str, Any], instance: str, train: str, sources: Iterable[str] = ()) -> None:
    """The other files go beside `train`."""
    dataset: Dataset = TypeAdapter(Dataset).validate_python(recipe)
    build_split(dataset, *map(Path, sources), replicate=split_instance(instance)[1]).write(Path(train).parent)
