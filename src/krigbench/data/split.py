"""A dataset divided into what a method may see and what it may not."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.data.files import Columns, write_record, write_table


@dataclass(frozen=True)
class Split:
    """`truth` belongs to the first rows of `sites`. Any later rows are a grid, wanted only for maps."""

    train: Columns
    sites: Columns
    truth: Columns
    # What is known of the data from outside the split, such as the variance of the measurement error.
    known: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, coords: Floats, values: Floats, held_out: Bools) -> Self:
        """Rows with no value go to neither side."""
        rows = {"x": coords[:, 0], "y": coords[:, 1], "value": values}
        train, truth = (
            {name: column[side & ~np.isnan(values)] for name, column in rows.items()}
            for side in (~held_out, held_out)
        )
        return cls(train, {axis: truth[axis] for axis in "xy"}, truth)

    def write(self, folder: Path) -> None:
        for name in ("train", "sites", "truth"):
            write_table(folder / f"{name}.parquet", getattr(self, name))
        write_record(folder / "known.json", self.known)
