"""A study as a list of runs: all that the workflow and the reports need to know of it."""

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from krigbench.errors import InputError
from krigbench.settings import StrictModel
from krigbench.studies.schema import Claim, OptionalDesign, Procedure, Scoring, Standing, Table

COVARIANCE = ("variance", "range", "nugget")
STANDINGS: dict[str, Standing] = {"main": "estimated", "as_run": "procedure"}


def standing(form: str, settings: Mapping[str, Any], declared: Standing | None = None) -> Standing:
    """Covariance parameters that are typed in were chosen by hand, whatever the variant is called."""
    if declared != "nothing" and any(isinstance(settings.get(key), int | float) for key in COVARIANCE):
        return "reconstruction"
    return declared or STANDINGS.get(form, "nothing")


def split_instance(instance: str) -> tuple[str, int]:
    """A dataset's name, and which replicate or fold is meant: `grid100-3` is the third of `grid100`."""
    name, _, number = instance.partition("-")
    return name, int(number or 1)


def run_file(study: str, stage: str, instance: str, method: str, variant: str, suffix: str) -> str:
    """A fit, a score or a log, within the results folder."""
    return f"{study}/{stage}/{instance}/{method}/{variant}.{suffix}"


class PlannedDataset(StrictModel):
    """`role` is the paper's name for the dataset. `caveat` says why ours is not the paper's, if it is not."""

    role: str
    title: str
    units: str
    instances: list[str]
    caveat: str = ""


class Run(StrictModel):
    """A row of a table, averaged over the `instances` of its dataset, or the median of its `draws`.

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
    counts_as: Standing
    draws: int = 1
    procedure: Procedure | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_the_first_release(cls, given: Any) -> Any:
        if isinstance(given, dict) and "counts_as" not in given:
            return given | {"counts_as": standing(given.get("form", ""), given.get("settings", {}))}
        return given

    def draw(self, number: int) -> Self:
        """One of the `draws` as a run by itself. The first keeps the run's own names and seed."""
        if self.draws == 1:
            return self
        update: dict[str, Any] = {"draws": 1}
        if number > 1:
            update["settings"] = self.settings | {"seed": self.settings.get("seed", 0) + number - 1}
            for key in ("variant", "fit_variant", "mean_variant"):
                update[key] = f"{getattr(self, key)}_draw{number}"
        return self.model_copy(update=update)

    def each_draw(self) -> list[Self]:
        return [self.draw(number + 1) for number in range(self.draws)]

    def score_files(self) -> list[str]:
        """Paths within the results folder."""
        return [path for run in self.each_draw() for path in run._files("scores", run.variant, "json")]

    def fit_files(self, suffix: str) -> list[str]:
        return [path for run in self.each_draw() for path in run._files("fits", run.fit_variant, suffix)]

    def procedure_files(self) -> list[str]:
        runs = self.each_draw() if self.procedure else []
        return [path for run in runs for path in run._files("procedures", run.variant, "json")]

    def _files(self, stage: str, variant: str, suffix: str) -> list[str]:
        return [run_file(self.study, stage, name, self.method, variant, suffix) for name in self.instances]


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
        """By method. Where its variants have titles of their own, use those of the runs."""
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
        if drawn := re.fullmatch(r"(\w+)_draw([1-9]\d*)", variant):
            run = self.run(dataset, method, drawn[1])
            if 1 < int(drawn[2]) <= run.draws:
                return run.draw(int(drawn[2]))
        raise InputError(f"study {self.name} has no variant {variant!r} of {method} on {dataset}")
