"""How far a comparison's held-out places lie from the data, beside how far the predictions will."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.data import files
from krigbench.formats.grids import side_by_side
from krigbench.formats.numbers import numbers
from krigbench.formats.observations import Observations
from krigbench.formats.places import placed
from krigbench.numerics.neighbors.distances import distance_to

MOST_POINTS = 20_000
LATTICE = 50
# Distances that differ by more than this factor are worth a remark.
UNLIKE = 1.5


@dataclass(frozen=True)
class Reach:
    """Distances to the nearest observation, as the median and the 90th percentile.

    `target` says what `wanted` was measured for: the user's sites, or else the likeliest stand-in.
    """

    held_out: Floats
    wanted: Floats
    target: str
    unit: str

    @classmethod
    def of(cls, splits: Sequence[Path], data: Observations, sites: Floats | None) -> Self:
        on_sphere, found = data.geometry == "sphere", []
        for folder in splits:
            train, truth = (
                files.coords_of(files.read_table(folder / f"{n}.parquet")) for n in ("train", "truth")
            )
            found.append(distance_to(train, _thinned(truth), on_sphere))
        target, points = ("the sites", sites) if sites is not None else _stand_in(data)
        wanted = distance_to(data.coords, _thinned(points), on_sphere)
        typical = (np.quantile(each, [0.5, 0.9]) for each in (np.concatenate(found), wanted))
        return cls(next(typical), next(typical), target, " km" * on_sphere)

    def sentences(self) -> list[str]:
        held, wanted = (
            f"{_text(median)}{self.unit} (a tenth beyond {_text(far)})"
            for median, far in (self.held_out, self.wanted)
        )
        said = [
            f"The median distance to the nearest training place is {held} for the held-out places, "
            f"and {wanted} for {self.target}."
        ]
        if self.wanted[0] > UNLIKE * self.held_out[0]:
            said += ["Errors there are likely to be larger than these."]
        elif self.held_out[0] > UNLIKE * self.wanted[0]:
            said += ["Errors there are likely to be smaller than these."]
        if len(said) > 1 and self.target != "the sites":
            said += ["Give --at SITES, and the folds will match the distance of your sites."]
        return said


def _stand_in(data: Observations) -> tuple[str, Floats]:
    table = data.table
    if table.raster and len(gaps := np.setdiff1d(np.flatnonzero(placed(table)), data.rows)):
        return "the raster's gaps", np.column_stack([numbers(table, axis)[gaps] for axis in (data.x, data.y)])
    x, y = data.coords.T
    x = side_by_side(x) if data.geometry == "sphere" else x
    axes = (axis.min() + np.ptp(axis) * (np.arange(LATTICE) + 0.5) / LATTICE for axis in (x, y))
    return "a map of the data's bounding box", np.reshape(np.meshgrid(*axes), (2, -1)).T


def _thinned(points: Floats) -> Floats:
    return points[np.random.default_rng(0).permutation(len(points))[:MOST_POINTS]]


def _text(distance: float) -> str:
    return f"{distance:,.0f}" if distance >= 100 else f"{distance:.3g}"
