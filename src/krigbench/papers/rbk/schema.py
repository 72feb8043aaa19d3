"""The kinds of dataset and the design that are this study's own."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from krigbench.data.datasets import BaseDataset
from krigbench.studies.design import Design

# A batch of a `BasisDesign` stores an estimator as its position here.
ESTIMATORS = ("reduced", "em_identity", "em_full", "em_identity_dense", "em_full_dense")
# The paper's three. Its EM works with matrices at every step; the two without `_dense` are our O(m) form.
REDUCED, PAPER_EM, PAPER_FULL_EM = "reduced", "em_identity_dense", "em_full_dense"
TITLES = {
    REDUCED: "Reduced basis",
    PAPER_EM: "EM, identity K",
    PAPER_FULL_EM: "EM, full K",
    "em_identity": "Our O(m) EM, identity K",
    "em_full": "Our O(m) EM, full K",
}


class StationData(BaseDataset):
    """Temperatures with regression splines as covariates: all mapped on a grid, or divided into `folds`."""

    made_by: ClassVar[str] = "krigbench.papers.rbk.stations"

    stations: int
    folds: int | None = Field(None, ge=2)
    grid_cells: int = Field(description="Roughly how many cells the map has, for sizing jobs.")
    seed: int

    @property
    def sites(self) -> int:
        return self.stations // self.folds if self.folds else 0

    @property
    def rows(self) -> int:
        return self.stations - self.sites

    @property
    def map_cells(self) -> int:
        return 0 if self.folds else self.grid_cells


class UsStations(StationData):
    kind: Literal["us_stations"]

    @property
    def downloads(self) -> list[str]:
        return ["METAinfo", "tmax.complete.Y096", "tmin.complete.Y096", "PRISMelevation.rda", "us_states.rda"]


class SimulatedStations(StationData):
    kind: Literal["simulated_stations"]


def batch_file(smoothness: float, replicate: int | str) -> str:
    """Where a batch of a `BasisDesign` is kept, within its study's folder."""
    return f"design/smoothness{smoothness}/replicate{replicate}.parquet"


class BasisDesign(Design):
    """The factorial simulation of Pazdernik et al., Section 3.1."""

    method: ClassVar[str] = "rbk"
    made_by: ClassVar[tuple[str, ...]] = ("krigbench.papers.rbk.simulation", "krigbench.papers.rbk.claims")

    ranges: dict[float, float] = Field(description="The Matérn range for each smoothness.")
    noise_variances: list[float]
    grids: list[int]
    observations: int
    knots: list[dict[str, Any]] = Field(description="The settings of `rbk` for each number of knots.")
    bandwidths: list[float]
    full_bandwidth: float = Field(description="The one bandwidth of EM with a full K, and of our O(m) EM.")
    settings: dict[str, Any] = {}
    seed: int

    def method_settings(self) -> list[dict[str, Any]]:
        return [self.settings | knots for knots in self.knots]

    def batch_files(self) -> list[str]:
        return [batch_file(nu, number + 1) for nu in self.ranges for number in range(self.replicates)]


DATASETS = [UsStations, SimulatedStations]
DESIGNS = [BasisDesign]
