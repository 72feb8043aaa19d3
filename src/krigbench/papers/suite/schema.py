"""The kinds of dataset that are this study's own. Each dataset of the config is one task."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from krigbench.data.datasets import BaseDataset

FILES = {
    "sic97": ["sic97.rda"],
    "sic2004": ["sic2004.rda"],
    "sic2004_release": ["sic2004.rda"],
    "walker": ["walker.rda"],
    "meuse": ["meuse.rda"],
    "meuse_covariates": ["meuse.rda"],
    "rainfall": ["NorthAmericanRainfall.rda"],
    "argo": ["argo2016.RData"],
    "bcef": ["BCEF.rda"],
    "us_temperatures": ["METAinfo", "tmax.complete.Y096", "tmin.complete.Y096"],
    "demo": [],
}


class Task(BaseDataset):
    made_by: ClassVar[str] = "krigbench.papers.suite.splits"

    rows: int
    sites: int
    family: str = Field(description="Tasks of one family share their data, and count once in a mean.")
    geometry: Literal["plane", "sphere"] = "plane"


class Survey(Task):
    """Real data under their published test set, in blocked `folds`, or with one whole `side` held out."""

    kind: Literal["survey"]
    source: str
    folds: int | None = Field(None, ge=2)
    side: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source not in FILES:
            raise ValueError(f"the source must be one of {', '.join(FILES)}; got {self.source!r}")
        if self.folds and self.side:
            raise ValueError("give either folds or side")
        return self

    @property
    def downloads(self) -> list[str]:
        return FILES[self.source]


class MaternField(Task):
    """A Matérn field of mean 0: one of the KAUST competition's, or with no `files` a small one like it."""

    kind: Literal["matern_field"]
    files: tuple[str, str] | None = Field(None, description="The training data and the test data.")
    variance: float = Field(gt=0)
    range: float = Field(gt=0)
    smoothness: float = Field(gt=0)
    nugget: float = Field(ge=0)

    @property
    def downloads(self) -> list[str]:
        return list(self.files or ())

    @property
    def true_parameters(self) -> dict[str, float]:
        return self.model_dump(include={"variance", "range", "smoothness", "nugget"})


DATASETS = [Survey, MaternField]
