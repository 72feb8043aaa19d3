"""A study as a list of runs: all that the workflow and the reports need to know of it."""

from typing import Any, Literal

from krigbench.errors import InputError
from krigbench.settings import StrictModel
from krigbench.studies.schema import Claim, OptionalDesign, Scoring, Table


def split_instance(instance: str) -> tuple[str, int]:
    """A dataset's name, and which replicate or fold is meant: `grid100-3` is the third of `grid100`."""
    name, _, number = instance.partition("-")
    return name, int(number or 1)


class PlannedDataset(StrictModel):
    """`role` is the paper's name for the dataset. `caveat` says why ours is not the paper's, if it is not."""

    role: str
    title: str
    units: str
    instances: list[str]
    caveat: str = ""


class Run(StrictModel):
    """A row of a table, averaged over the `instances` of its dataset.

    `variant` is `form` (such as main), followed by the `case` of a sweep. The spread and the mean come from
    the fits of `fit_variant` and `mean_variant`, which are kept in the folder of `study`.
    """

    study: str
    dataset: str
    instances: list[str]
    method: str
    title: str
    variant: str
    form: str
    case: str
    settings: dict[str, Any]
    noise_setting: str | None
    fixed_from: str | None
    fit_variant: str
    mean_variant: str
    scoring: Scoring
    about: str
    note: str

    def score_files(self) -> list[str]:
        """Paths within the results folder."""
        return [f"{self.study}/scores/{name}/{self.method}/{self.variant}.json" for name in self.instances]

    def fit_files(self, suffix: str) -> list[str]:
        return [
            f"{self.study}/fits/{name}/{self.method}/{self.fit_variant}.{suffix}" for name in self.instances
        ]


class Plan(StrictModel):
    """Stored beside a study's results as study.json. `label` goes on every table and figure."""

    name: str
    title: str
    paper: str
    data: Literal["published", "stand-in", "demo"]
    label: str
    replicates: int | None
    datasets: dict[str, PlannedDataset]
    tables: dict[str, Table]
    figures: dict[str, str]
    outlines: list[str]
    claims: dict[str, Claim]
    design: OptionalDesign
    runs: list[Run]

    @property
    def own_runs(self) -> list[Run]:
        return [run for run in self.runs if run.study == self.name]

    @property
    def titles(self) -> dict[str, str]:
        return {run.method: run.title for run in self.runs}

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(run.method for run in self.own_runs))

    def dataset(self, role: str) -> str:
        """Our name for the dataset that plays the paper's `role`."""
        return next(name for name, dataset in self.datasets.items() if dataset.role == role)

    def run(self, dataset: str, method: str, variant: str) -> Run:
        for run in self.runs:
            if run.variant == variant and run.method == method and run.dataset == dataset:
                return run
        raise InputError(f"study {self.name} has no variant {variant!r} of {method} on {dataset}")
