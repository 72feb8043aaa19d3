"""The kinds of dataset that any study may name. A paper's own kinds derive from `BaseDataset` too."""

import hashlib
import importlib
import re
from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from krigbench.formats.layout import Layout
from krigbench.settings import StrictModel, Transform

# Names become folders and wildcards, so they are kept to characters that mean nothing to either.
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
Mask = Literal["published", "flipped_x", "flipped_y", "turned"]
USUAL_FOLDS = 3
DISTANCE = re.compile(r"range|distance|radius|bandwidth|spacing|units of", re.IGNORECASE)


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

    def settings_for(self, kind: Any, given: dict[str, Any]) -> dict[str, Any]:
        """A run's settings for the method of class `kind`, with any that the dataset implies."""
        return given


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


class Survey(NamedTuple):
    """About the most training rows and sites that a split of a user's file can have, and where they lie."""

    rows: int
    sites: int
    on_sphere: bool
    regional: bool


class FileDataset(BaseDataset, Layout):
    """A user's own file, divided into `folds` of the shape `split`, or scored against the file `test`.

    With `transform: log` the split holds logarithms, so every method is fitted and scored on those.
    Any other transform goes to the methods as their setting, and the scores are in the data's units. Sites
    (`at`, `grid`, `mask`) say where predictions are wanted, so that the folds can ask for the same distance.
    """

    # Imported by name only, so that an edit to a reader of users' files refits none of the papers' data.
    made_by: ClassVar[str] = "krigbench.data.file_split"

    kind: Literal["file"]
    path: str
    test: str | None = None
    folds: int | None = Field(None, ge=2, le=100)
    split: Literal["blocks", "gaps", "random", "matched"] | None = None
    seed: int = Field(0, ge=0)
    transform: Transform | None = None
    at: str | None = None
    at_crs: str | None = None
    grid: float | None = None
    mask: str | None = None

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
        if self.split == "matched" and not self.has_sites:
            raise ValueError("matched folds follow the sites, so give at, grid or mask")
        if self.error_variance:
            raise ValueError("a comparison cannot use error_variance; leave it out")
        return self

    @property
    def has_sites(self) -> bool:
        return any(given is not None for given in (self.at, self.at_crs, self.grid, self.mask))

    @cached_property
    def survey(self) -> Survey:
        """The first use reads the files, and raises whatever is wrong with them."""
        return importlib.import_module(self.made_by).survey(self)

    @property
    def rows(self) -> int:
        return self.survey.rows

    @property
    def sites(self) -> int:
        return self.survey.sites

    def settings_for(self, kind: Any, given: dict[str, Any]) -> dict[str, Any]:
        fields, implied = kind.settings_type.model_fields, dict[str, Any]()
        transform = "none" if self.transform == "log" else self.transform
        if transform not in {None, fields["transform"].default}:
            implied["transform"] = transform
        # A distance among the settings is in degrees, and on the sphere would be taken for kilometres.
        in_degrees = any(DISTANCE.search(f"{name} {fields[name].description}") for name in given)
        suits = not kind.needs_grid and (kind.supports_sphere or self.survey.regional)
        if self.survey.on_sphere and suits and not in_degrees:
            implied["geometry"] = "sphere"
        return implied | given

    @cached_property
    def checksums(self) -> dict[str, str]:
        digests = {}
        for path in importlib.import_module(self.made_by).inputs_of(self):
            with path.open("rb") as file:
                digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        return digests


DATASETS = [HeatonDataset, Canopy, SimulatedGrid, Elevation, SampledField, FileDataset]
