"""The kinds of dataset that are this study's own. `regions` makes their splits."""

from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from krigbench.arrays import Bools, Floats
from krigbench.data.datasets import BaseDataset, WithStandIn
from krigbench.settings import StrictModel

STAND_IN_LABEL = "STAND-IN DATA: AIRS observations of May 2003, not the paper's of February 2010"


class Box(StrictModel):
    longitude: tuple[float, float]
    latitude: tuple[float, float]

    def holds(self, rows: Floats, margin: float = 0) -> Bools:
        low, high = np.array([self.longitude, self.latitude]).T
        return np.asarray(((rows[:, :2] >= low - margin) & (rows[:, :2] <= high + margin)).all(axis=1))


class Region(BaseDataset):
    """Scattered observations with latitude as a covariate, and a grid of `map_step` degrees for maps."""

    made_by: ClassVar[str] = "krigbench.papers.bradley.regions"

    box: Box
    map_step: float | None = Field(gt=0)
    rows: int
    sites: int
    noise_variance: float = Field(gt=0)
    seed: int

    @property
    def map_shape(self) -> tuple[int, int]:
        if self.map_step is None:
            return 0, 0
        (west, east), (south, north) = self.box.longitude, self.box.latitude
        return round((east - west) / self.map_step), round((north - south) / self.map_step)

    @property
    def map_cells(self) -> int:
        return self.map_shape[0] * self.map_shape[1]


class AirsRegion(Region, WithStandIn):
    """A `folder` of the published ZIP, or stand-in rows from `file`. `resplit` seeds a fresh division."""

    option: ClassVar[str] = "airs_zip"
    stand_in_label: ClassVar[str] = STAND_IN_LABEL

    kind: Literal["airs"]
    file: str
    folder: str
    resplit: int | None = None
    seek_signal: bool = Field(False, description="Take the stand-in from a box and day with signal.")

    @staticmethod
    def locate(configured: str | None) -> Path | None:
        # Every job loads this module, and few of them need the libraries for downloads.
        from krigbench.papers.bradley import airs_zip

        return airs_zip.locate(configured)

    @property
    def caveat(self) -> str:
        return "The paper's own further splits are not published, so this one is ours" if self.resplit else ""


class SimulatedGlobe(Region):
    kind: Literal["simulated_globe"]


DATASETS = [AirsRegion, SimulatedGlobe]
