"""What the files in config/ may say. An unknown key anywhere is an error."""

from typing import Any, Literal, get_args

from pydantic import Field, field_validator

from krigbench.data.datasets import Dataset, Name, Source
from krigbench.errors import unknown_name
from krigbench.settings import StrictModel

Score = Literal["mae", "rmse", "crps", "int", "cvg", "rste", "pmcc", "pmcc_proper", "semivariogram"]
Cost = Literal["minutes", "cpu_minutes", "cores", "peak_mb"]
ParameterError = Literal["mean_error", "variance_error", "nugget_error", "range_error"]
Metric = Literal[Score, Cost, ParameterError]
Spread = Literal["sd", "latent_sd"]
GENERIC_FIGURES = {
    "scores": "The scores of each method. Where there are replicates or folds, a bar is one standard error.",
    "maps": "The first dataset, and the held-out values as each method predicts them, on one scale.",
}


class Options(StrictModel):
    """config.yaml, with any `--config` on top."""

    studies: list[str]
    methods: list[str] = []
    replicates: int | None = Field(None, ge=1)
    airs_zip: str | None = None
    time_limit: float | None = Field(None, gt=0)

    @field_validator("studies", "methods", mode="before")
    @classmethod
    def _split_commas(cls, given: Any) -> Any:
        if isinstance(given, str):
            return [name.strip() for name in given.split(",") if name.strip()]
        return [] if given is None else given


class Scoring(StrictModel):
    """Which stored columns a run is scored on. A mapping gives a choice for some metrics only."""

    score_sd: Spread | dict[Metric, Spread] = "sd"
    sd_factor: dict[Metric, float] = {}


class Entry(Scoring):
    """One method under one set of settings, on some of a study's datasets."""

    method: str
    title: str | None = Field(None, description="The paper's label, where it is not the method's own.")
    variant: Name = "main"
    datasets: list[Name] | None = None
    settings: dict[str, Any] = {}
    by_dataset: dict[Name, dict[str, Any]] = {}
    sweep: dict[str, list[int]] = Field({}, description="Settings whose every combination is a variant.")
    demo: dict[str, Any] | None = Field(None, description="Settings in the demo, in place of the paper's.")
    noise_setting: str | None = Field(None, description="The setting that takes the known noise variance.")
    fixed_from: Name | None = Field(None, description="Fix variance, range and nugget at this dataset's fit.")
    rescore: Name | None = Field(None, description="Score this variant's predictions instead of fitting.")
    mean_from: Name | None = Field(None, description="Score this variant's mean with the run's own spread.")
    about: str = Field("", description="What a variant changes, and why.")
    note: str | dict[Name, str] = Field("", description="The cause of any score outside its tolerance.")


class Table(StrictModel):
    title: str
    datasets: list[str]
    metrics: list[Metric] = Field(["mae", "rmse", "crps", "int", "cvg", "minutes", "peak_mb"], min_length=1)
    from_study: Name | None = Field(None, description="Take the rows from this study's runs, with no refit.")


class Claim(StrictModel):
    """A statement of the paper's. It holds if our measure lies in the published value plus `margins`."""

    says: str
    measure: str
    dataset: Name
    margins: tuple[float | None, float | None] | None = Field(description="`None` where none can be judged.")
    note: str = ""


# A batch of a `BasisDesign` stores an estimator as its position here.
ESTIMATORS = ("reduced", "em_identity", "em_full", "em_identity_dense", "em_full_dense")


class BasisDesign(StrictModel):
    """The factorial simulation of Pazdernik et al., Section 3.1."""

    ranges: dict[float, float] = Field(description="The Matérn range for each smoothness.")
    noise_variances: list[float]
    grids: list[int]
    observations: int
    knots: list[dict[str, Any]] = Field(description="The settings of `rbk` for each number of knots.")
    bandwidths: list[float]
    full_bandwidth: float = Field(description="The one bandwidth at which EM with a full K runs.")
    settings: dict[str, Any] = {}
    seed: int
    replicates: int = Field(ge=1)


class Study(StrictModel):
    title: str
    paper: str = ""
    tables: dict[Name, Table] = Field(min_length=1)
    figures: dict[Name, str] = Field(GENERIC_FIGURES, description="Captions by file name.")
    outlines: list[str] = Field([], description="Sources of the coasts and borders on the maps.")
    runs: list[Entry]
    mapped: list[Name] = Field([], description="Datasets that are fitted for the figures, and in no table.")
    claims: dict[Name, Claim] = {}
    design: BasisDesign | None = None
    demo_design: BasisDesign | None = None

    @field_validator("figures", mode="before")
    @classmethod
    def _generic_if_empty(cls, given: Any) -> Any:
        return given or GENERIC_FIGURES

    @property
    def datasets(self) -> list[str]:
        tabled = [name for table in self.tables.values() for name in table.datasets]
        return list(dict.fromkeys(tabled + self.mapped))


class Config(StrictModel):
    options: Options
    sources: dict[str, Source]
    datasets: dict[Name, Dataset]
    studies: dict[Name, Study]
    programs: list[Name] = Field([], description="Methods that have a rule and no Python module.")

    @field_validator("datasets", mode="before")
    @classmethod
    def _name_unknown_kinds(cls, given: Any) -> Any:
        kinds = [get_args(kind.model_fields["kind"].annotation)[0] for kind in get_args(get_args(Dataset)[0])]
        for name, entry in given.items() if isinstance(given, dict) else ():
            if isinstance(entry, dict) and entry.get("kind") not in kinds:
                if "kind" not in entry:
                    raise ValueError(f"{name} lacks a kind; for data of your own, add 'kind: file'")
                raise ValueError(f"{name}: {unknown_name('kind', str(entry['kind']), kinds)}")
        return given
