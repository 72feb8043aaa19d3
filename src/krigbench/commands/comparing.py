"""`krigbench compare`: chooses the methods, runs the workflow, and writes the report."""

import importlib
import re
import shlex
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar

import typer
from pydantic import Field
from rich.console import Console
from rich.live import Live

from krigbench.atomic import write_text
from krigbench.commands.errors import in_flags, printable, say
from krigbench.commands.work_folder import PAGE, TABLE, WORK, WorkFolder, check_output
from krigbench.data import file_split, folds
from krigbench.data.datasets import FileDataset
from krigbench.errors import FitError, InputError, KrigbenchWarning
from krigbench.evaluation.standings import Outcome, gather
from krigbench.formats.covariates import Covariates
from krigbench.formats.layout import Layout
from krigbench.formats.observations import Observations
from krigbench.geometry import SphereFrame
from krigbench.numerics.grids.grid import Grid
from krigbench.registry import method_class, method_names
from krigbench.reporting.own_data import tables
from krigbench.reporting.own_data.reach import Reach
from krigbench.reporting.own_data.report import Report
from krigbench.settings import StrictModel
from krigbench.threads import thread_count

Model = TypeVar("Model", bound=StrictModel)
SITE_KEYS = ("at", "at_crs", "grid", "mask")
FLAT_NOTE = "took the degrees as flat, to keep the grid"


class Choices(StrictModel):
    methods: list[str]
    budget: float = Field(gt=0)
    rank_by: Literal["rmse", "mae", "crps", "int"]
    cores: int | None = Field(None, ge=1)


def from_flags(model: type[Model], **flags: Any) -> Model:
    try:
        return model.parse({name: given for name, given in flags.items() if given is not None}, "")
    except InputError as error:
        message = re.sub(r"(?:^:|(?<=;)) (\w+):", lambda key: f" --{key[1].replace('_', '-')}:", str(error))
        raise InputError(message.lstrip(": ")) from None


def run_comparison(dataset: FileDataset, choices: Choices, output: Path) -> None:
    kinds = {name: method_class(name) for name in choices.methods or method_names()}
    check_output(output, file_split.inputs_of(dataset))
    (data, test, sites), cautions = _read(dataset)
    if test is None:
        dataset = dataset.model_copy(update={"split": dataset.split or folds.usual_shape(data.coords, sites)})
    outcomes = {name: Outcome("declined", [why]) for name in kinds if (why := _unsuited(name, data))}
    if len(outcomes) == len(kinds):
        name, outcome = outcomes.popitem()
        raise InputError(f"{name} {outcome.notes[0]}; give --methods one that suits {dataset.path}")
    settings = {
        name: {"geometry": "plane" if kind.needs_grid else data.geometry}
        for name, kind in kinds.items()
        if name not in outcomes
    }
    work, cores = (
        WorkFolder(output / WORK, dataset, settings, choices.budget),
        choices.cores or thread_count(),
    )
    division = f"{dataset.folds} folds ({dataset.split})" if test is None else dataset.test
    with work.claimed():
        say(
            f"Running {len(settings)} of {len(kinds)} methods on {division}, up to {choices.budget:g} s a fit"
        )
        work.prepare(data, test, sites)
        # The drawing libraries load while Snakemake starts, which keeps only one core busy.
        with ThreadPoolExecutor(1) as pool, _progress(work):
            page = pool.submit(importlib.import_module, "krigbench.reporting.own_data.page")
            work.run(cores, len(data.values))
        for name, given in settings.items():
            outcomes[name] = _in_users_words(work.outcome(name), data, given["geometry"] != data.geometry)
        logs, on_sphere = dataset.transform == "log", data.geometry == "sphere"
        standings = gather(work.splits, outcomes, choices.rank_by, on_sphere, logs)
        leader = str(standings.table["method"].iloc[0])
        command = _predict_command(dataset, data, leader, settings.get(leader, {}))
        reach = Reach.of(work.splits, data, sites)
        report = Report(
            dataset, data, standings, choices.rank_by, choices.budget, cores, cautions, command, reach
        )
        html = page.result().render(report)
        write_text(output / TABLE, tables.as_csv(standings.table))
        write_text(output / PAGE, html)
    typer.echo("\n" + "\n".join(tables.as_text(report, printable)) + "\n")
    if not standings.predictions:
        raise FitError(f"no method finished; {output / PAGE} gives the reasons")
    for sentence in (*report.verdict(), *reach.sentences()):
        say(sentence)
    say(f"Wrote {output / PAGE} and {output / TABLE}")


def _read(dataset: FileDataset) -> tuple[file_split.Contents, list[str]]:
    """The warnings are shown at once, while it is still worth stopping, and are returned for the page."""
    with warnings.catch_warnings(record=True) as caught:
        contents = file_split.read(dataset)
    say(contents.data.describe())
    ours = (item for item in caught if issubclass(item.category, KrigbenchWarning))
    cautions = list(dict.fromkeys(in_flags(str(item.message)) for item in ours))
    for text in cautions:
        typer.echo(f"Warning: {printable(text)}", err=True)
    return contents, cautions


def _unsuited(name: str, data: Observations) -> str:
    """Why a method would decline, where that is plain without starting a job."""
    kind = method_class(name)
    if data.covariates and not kind.supports_covariates:
        return "cannot use covariates"
    if kind.needs_grid and Grid.detect(data.coords) is None:
        return "needs data on a regular grid"
    if (
        data.geometry == "sphere"
        and not kind.supports_sphere
        and not SphereFrame.around(data.coords).regional
    ):
        return "works on the plane, and these data span too much of the globe"
    return ""


def _in_users_words(outcome: Outcome, data: Observations, flattened: bool) -> Outcome:
    """The workflow knows the covariates by number, and its advice on other methods is of no use here."""
    names = {f"covariate_{number + 1}": name for number, name in enumerate(file_split.regressors(data, data))}
    notes = [re.sub(r"[;,] (or )?(use|try) '\w+'.*", "", note) for note in outcome.notes]
    notes = [
        re.sub(r"covariate_\d+", lambda key: names.get(key[0], key[0]), in_flags(note)) for note in notes
    ]
    return replace(outcome, notes=notes + [FLAT_NOTE] * flattened)


def _predict_command(dataset: FileDataset, data: Observations, method: str, settings: dict[str, Any]) -> str:
    path = f"./{dataset.path}" if dataset.path.startswith("-") else dataset.path
    words = ["krigbench", "predict", path, "--method", method]
    flags = dataset.model_dump(include={*Layout.model_fields, "transform", *SITE_KEYS}, exclude_defaults=True)
    # The comparison needed no covariates at its sites, but a prediction does.
    if dataset.grid and Covariates.of(data.table, data.layout).files.keys() != (data.covariates or {}).keys():
        del flags["grid"]
    if settings.get("geometry") != data.geometry:
        flags |= settings
    for key, given in flags.items():
        if isinstance(given, dict):
            given = tuple(f"{name}={label}" for name, label in given.items())
        for text in map(str, given if isinstance(given, tuple) else [given]):
            flag = f"--{key.replace('_', '-')}"
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    if flags.keys() & {"at", "grid"}:
        return shlex.join([*words, "-o", "predictions.csv"])
    if (cells := data.table.cells) is None:
        return shlex.join([*words, "--at", "sites.csv", "-o", "predictions.csv"])
    return shlex.join([*words, "-o", "filled.tif" if cells.corner_and_step else "filled.nc"])


@contextmanager
def _progress(work: WorkFolder) -> Iterator[None]:
    """Shown on a terminal only."""
    fits, console = len(work.settings) * len(work.instances), Console(stderr=True)
    if not console.is_terminal:
        yield
        return

    def line() -> str:
        return f"{work.progress()} of {fits} fits done"

    with Live(get_renderable=line, console=console, refresh_per_second=1, transient=True):
        yield
