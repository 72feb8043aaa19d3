"""The kinds of dataset that any study may name. A paper's own kinds derive from `BaseDataset` too."""

import hashlib
import importlib
from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from krigbench.formats.layout import Layout
from krigbench.settings import StrictModel

# Names become folders and wildcards, so they are kept to characters that mean nothing to either.
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
Mask = Literal["published", "flipped_x", "flipped_y", "turned"]
USUAL_FOLDS = 3


class Source(StrictModel):
    url: str
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")
    credit: str


class BaseDataset(StrictModel):
    # The module that makes the split. Its source, with all that it imports, says when that is out of date.
    made_by: ClassVar[str] = "krigbench.data.build"

    title: str
    units: str
    demo: Name | None = None

    if TYPE_CHECKING:
        # Fields of some kinds, and computed by the others.
        @property
        def rows(self) -> int: ...

        @property
        def sites(self) -> int: ...

    @property
    def map_cells(self) -> int:
        """How many sites have no truth, and are there only to be mapped."""
        return 0

    @property
    def downloads(self) -> list[str]:
        return [file] if (file := getattr(self, "file", None)) else []

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each of the user's own files that the split reads, by path."""
        return {}

    @property
    def true_parameters(self) -> dict[str, float]:
        return {}


class WithStandIn(BaseDataset):
    """Published data that cannot be downloaded. Unless the user supplies them, the downloads stand in."""

    # The config key that names the user's file, and the label of every result that is made without it.
    option: ClassVar[str]
    stand_in_label: ClassVar[str]

    @staticmethod
    @abstractmethod
    def locate(configured: str | None) -> Path | None:
        """The user's file, given the value of `option`."""

    @property
    @abstractmethod
    def caveat(self) -> str:
        """Why even that file does not give the paper's split, if it does not."""


class HeatonDataset(BaseDataset):
    """One of the competition's two grids, under its published `mask` or a mirror image or half turn of it."""

    kind: Literal["heaton"]
    file: str
    mask: Mask = "published"
    rows: int
    sites: int


class Canopy(BaseDataset):
    """Canopy heights at Bonanza Creek, with tree cover as a covariate and the published hold-out."""

    kind: Literal["canopy"]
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


class SampledField(BaseDataset):
    """An exponential field with noise, at `rows + sites` random cells of a square grid on the unit square."""

    kind: Literal["sampled_field"]
    cells_across: int = Field(ge=2)
    rows: int
    sites: int
    mean: float
    variance: float = Field(gt=0)
    range: float = Field(gt=0)
    nugget: float = Field(ge=0)
    seed: int
    replicates: int = Field(ge=1)

    @property
    def true_parameters(self) -> dict[str, float]:
        return self.model_dump(include={"mean", "variance", "range", "nugget"})


class FileDataset(BaseDataset, Layout):
    """A user's own file, divided into `folds` of the shape `split`, or scored against the file `test`.

    With `transform: log` the split holds logarithms, so every method is fitted and scored on those.
    """

    # Imported by name only, so that an edit to a reader of users' files refits none of the papers' data.
    made_by: ClassVar[str] = "krigbench.data.file_split"

    kind: Literal["file"]
    path: str
    test: str | None = None
    folds: int | None = Field(None, ge=2, le=100)
    split: Literal["blocks", "gaps", "random"] | None = None
    seed: int = Field(0, ge=0)
    transform: Literal["none", "log"] = "none"

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = {"title": Path(str(given.get("path"))).name, "units": ""} | given
        if given.get("transform") == "log" and not str(given["units"]).startswith("log"):
            given["units"] = f"log {given['units']}".strip()
        if not given.get("test") and given.get("folds") is None:
            given["folds"] = USUAL_FOLDS
        return given

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        if self.test and (self.folds or self.split):
            raise ValueError("a test file takes the place of folds; give either test, or folds and split")
        if self.error_variance:
            raise ValueError("a comparison cannot use error_variance; leave it out")
        return self

    @cached_property
    def sizes(self) -> tuple[int, int]:
        """`rows` and `sites`. The first use reads the files, and raises whatever is wrong with them."""
        return importlib.import_module(self.made_by).sizes(self)

    @property
    def rows(self) -> int:
        return self.sizes[0]

    @property
    def sites(self) -> int:
        return self.sizes[1]

    @cached_property
    def checksums(self) -> dict[str, str]:
        digests = {}
        for path in (Path(name).expanduser() for name in (self.path, self.test) if name):
            with path.open("rb") as file:
                digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        return digests


DATASETS = [HeatonDataset, Canopy, SimulatedGrid, Elevation, SampledField, FileDataset]
