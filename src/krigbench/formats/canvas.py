"""What the writer of a raster is told before its first layer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from krigbench.arrays import Floats
from krigbench.formats.cells import Cells
from krigbench.formats.dimension import Dimension

Images = Mapping[str, Floats]


class Band(NamedTuple):
    """One result, such as the mean, with what it is in a few words. Draws count from 1."""

    name: str
    meaning: str
    units: str | None
    draw: int = 0


@dataclass(frozen=True)
class Canvas:
    """Layers follow one another along `dimensions`, the last running fastest. `fixed` ones have one label."""

    cells: Cells
    crs: str | None
    bands: Sequence[Band]
    dimensions: Sequence[Dimension]
    fixed: Sequence[Dimension]


def each_layer(dimensions: Sequence[Dimension]) -> Iterator[tuple[tuple[int, ...], dict[str, str]]]:
    """The index and the labels of every layer, in order. With no dimension there is one layer."""
    for index in np.ndindex(*map(len, dimensions)):
        yield index, {each.name: each.labels[i] for each, i in zip(dimensions, index, strict=True)}


def layer_name(labels: Mapping[str, str]) -> str:
    return " ".join(f"{name}={label}" for name, label in labels.items())
