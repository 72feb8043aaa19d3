"""The kinds of dataset that the config may name. `krigbench.data.build` makes their splits."""

from typing import Annotated, Literal

from pydantic import Field

from krigbench.settings import StrictModel

# Names become folders and wildcards, so they are kept to characters that mean nothing to either.
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class Source(StrictModel):
    url: str
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")
    credit: str


class BaseDataset(StrictModel):
    title: str
    units: str
    demo: Name | None = None

    @property
    def map_shape(self) -> tuple[int, int]:
        """Cells of a grid that joins the sites only to be mapped."""
        return 0, 0


class HeatonDataset(BaseDataset):
    """One of the competition's two grids, with its published mask."""

    kind: Literal["heaton"]
    file: str
    rows: int
    sites: int


class CloudedGrid(BaseDataset):
    shape: tuple[int, int]
    hidden: float = Field(0.3, gt=0, lt=1)
    seed: int

    @property
    def sites(self) -> int:
        return round(self.hidden * self.shape[0] * self.shape[1])

    @property
    def rows(self) -> int:
        return self.shape[0] * self.shape[1] - self.sites


class SimulatedGrid(CloudedGrid):
    """An exponential field with noise."""

    kind: Literal["simulated_grid"]
    origin: tuple[float, float]
    step: float = Field(gt=0)
    mean: float
    variance: float = Field(gt=0)
    range: float = Field(gt=0)
    nugget: float = Field(ge=0)


class Elevation(CloudedGrid):
    """Every `stride`-th cell of a corner of the elevation grid that Matplotlib ships."""

    kind: Literal["elevation"]
    stride: int = Field(ge=1)


class Box(StrictModel):
    longitude: tuple[float, float]
    latitude: tuple[float, float]


class Region(BaseDataset):
    """Scattered observations with latitude as a covariate, and a grid of `map_step` degrees for maps."""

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


class AirsRegion(Region):
    """A `folder` of the published ZIP, or stand-in rows from `file`. `resplit` seeds a fresh division."""

    kind: Literal["airs"]
    file: str
    folder: str
    resplit: int | None = None


class SimulatedGlobe(Region):
    kind: Literal["simulated_globe"]


Dataset = Annotated[
    HeatonDataset | SimulatedGrid | Elevation | AirsRegion | SimulatedGlobe, Field(discriminator="kind")
]
