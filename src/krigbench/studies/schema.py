"""What the files in config/ may say. An unknown key anywhere is an error."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import Field, create_model, field_validator

from krigbench.data.datasets import DATASETS, BaseDataset, Name, Source, WithStandIn
from krigbench.errors import unknown_name
from krigbench.paper_parts import from_every_schema
from krigbench.settings import StrictModel
from krigbench.studies.design import Design

Score = Literal["mae", "rmse", "crps", "int", "cvg", "rste", "pmcc", "pmcc_proper", "semivariogram"]
Cost = Literal["minutes", "cpu_minutes", "cores", "peak_mb"]
ParameterError = Literal["mean_error", "variance_error", "nugget_error", "range_error"]
Metric = Literal[Score, Cost, ParameterError]
Spread = Literal["sd", "latent_sd"]
# What a run's verdicts are worth: see `reporting.counts`.
Standing = Literal["estimated", "procedure", "reconstruction", "nothing"]
GENERIC_FIGURES = {
    "scores": "Each method's scores. A bar is one standard error over replicates, or the range of draws.",
    "maps": "The first dataset, and the held-out values as each method predicts them, on one scale.",
}


class CommonOptions(StrictModel):
    """config.yaml, with any `--config` on top."""

    studies: list[str]
    methods: list[str] = []
    replicates: int | None = Field(None, ge=1)
    time_limit: float | None = Field(None, gt=0)

    @field_validator("studies", "methods", mode="before")
    @classmethod
    def _split_commas(cls, given: Any) -> Any:
        if isinstance(given, str):
            return [name.strip() for name in given.split(",") if name.strip()]
        return [] if given is None else given


KINDS = [*DATASETS, *from_every_schema("DATASETS")]
if TYPE_CHECKING:
    Options = CommonOptions
    Dataset = BaseDataset
    OptionalDesign = Design | None
else:
    # The papers add kinds of dataset, designs, and keys that name data which the user must supply.
    FILE_KEYS = {kind.option: (str | None, None) for kind in KINDS if issubclass(kind, WithStandIn)}
    Options = create_model("Options", __base__=CommonOptions, __module__=__name__, **FILE_KEYS)
    Dataset = Annotated[reduce(or_, KINDS), Field(discriminator="kind")]
    OptionalDesign = reduce(or_, from_every_schema("DESIGNS"), None)


class Scoring(StrictModel):
    """Which stored columns a run is scored on. A mapping gives a choice for some metrics only."""

    score_sd: Spread | dict[Metric, Spread] = "sd"
    sd_factor: dict[Metric, float] = {}


class Procedure(StrictModel):
    """The authors' own way to some of a fit's settings, from `PROCEDURES` of the study's `procedures`."""

    name: Name
    settings: dict[str, Any] = {}
    by_dataset: dict[Name, dict[str, Any]] = {}
    demo: dict[str, Any] = Field({}, description="Settings in the demo, in place of the others.")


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
    procedure: Procedure | None = Field(None, description="Derive settings from the training data first.")
    draws: int = Field(1, ge=1, description="Fits with successive seeds, whose median is the score.")
    counts_as: Standing | None = Field(None, description="By default it follows from the variant's name.")
    about: str = Field("", description="What a variant changes, and why.")
    note: str | dict[Name, str] = Field("", description="The cause of any score outside its tolerance.")


class Table(StrictModel):
    title: str
    datasets: list[str]
    metrics: list[Metric] = Field(["mae", "rmse", "crps", "int", "cvg", "minutes", "peak_mb"], min_length=1)
    from_study: Name | None = Field(None, description="Take the rows from this study's runs, with no refit.")
    optional: bool = Field(False, description="Without study `from_study`, the table is empty and no error.")


class Claim(StrictModel):
    """A statement of the paper's. It holds if our measure lies in the published value plus `margins`."""

    says: str
    measure: str
    dataset: Name
    margins: tuple[float | None, float | None] | None = Field(description="`None` where none can be judged.")
    note: str = ""


class Study(StrictModel):
    title: str
    paper: str = ""
    position: int | None = Field(None, description="Studies that have one run by default, in this order.")
    tables: dict[Name, Table] = Field(min_length=1)
    figures: dict[Name, str] = Field(GENERIC_FIGURES, description="Captions by file name.")
    outlines: list[str] = Field([], description="Sources of the coasts and borders on the maps.")
    runs: list[Entry]
    mapped: list[Name] = Field([], description="Datasets that are fitted for the figures, and in no table.")
    claims: dict[Name, Claim] = {}
    design: OptionalDesign = None
    demo_design: OptionalDesign = None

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
        kinds = [get_args(kind.model_fields["kind"].annotation)[0] for kind in KINDS]
        for name, entry in given.items() if isinstance(given, dict) else ():
            if isinstance(entry, dict) and entry.get("kind") not in kinds:
                if "kind" not in entry:
                    raise ValueError(f"{name} lacks a kind; for data of your own, add 'kind: file'")
                raise ValueError(f"{name}: {unknown_name('kind', str(entry['kind']), kinds)}")
        return given
