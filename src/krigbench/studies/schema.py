"""What the files in config/ may say. An unknown key anywhere is an error."""

from typing import Any, Literal

from pydantic import Field, field_validator

from krigbench.data.datasets import Dataset, Name, Source
from krigbench.settings import StrictModel

Score = Literal["mae", "rmse", "crps", "int", "cvg", "rste", "pmcc", "pmcc_proper", "semivariogram"]
Cost = Literal["minutes", "cpu_minutes", "cores", "peak_mb"]
Metric = Literal[Score, Cost]
Spread = Literal["sd", "latent_sd"]


class Options(StrictModel):
    """config.yaml, with any `--config` on top."""

    studies: list[Name]
    methods: list[Name] = []
    airs_zip: str | None = None

    @field_validator("studies", "methods", mode="before")
    @classmethod
    def _split_commas(cls, given: Any) -> Any:
        return [name.strip() for name in given.split(",")] if isinstance(given, str) else given


class Scoring(StrictModel):
    """Which stored columns a run is scored on. A mapping gives a choice for some metrics only."""

    score_sd: Spread | dict[Metric, Spread] = "sd"
    sd_factor: dict[Metric, float] = {}


class Entry(Scoring):
    """One method under one set of settings, on some of a study's datasets."""

    method: Name
    variant: Name = "main"
    datasets: list[Name] | None = None
    settings: dict[str, Any] = {}
    by_dataset: dict[Name, dict[str, Any]] = {}
    demo: dict[str, Any] | None = Field(None, description="Settings in the demo, in place of the paper's.")
    noise_setting: str | None = Field(None, description="The setting that takes the known noise variance.")
    fixed_from: Name | None = Field(None, description="Fix variance, range and nugget at this dataset's fit.")
    rescore: Name | None = Field(None, description="Score this variant's predictions instead of fitting.")
    mean_from: Name | None = Field(None, description="Score this variant's mean with the run's own spread.")
    about: str = Field("", description="What a variant changes, and why.")
    note: str | dict[Name, str] = Field("", description="The cause of any score outside its tolerance.")


class Table(StrictModel):
    title: str
    datasets: list[Name]
    metrics: list[Metric]


class Study(StrictModel):
    title: str
    paper: str
    tables: dict[Name, Table]
    figures: dict[Name, str] = Field(description="Captions by file name.")
    outlines: list[str] = Field([], description="Sources of the coasts and borders on the maps.")
    runs: list[Entry]

    @property
    def datasets(self) -> list[str]:
        return list(dict.fromkeys(name for table in self.tables.values() for name in table.datasets))


class Config(StrictModel):
    options: Options
    sources: dict[str, Source]
    datasets: dict[Name, Dataset]
    studies: dict[Name, Study]
