"""Expands a study into its runs, on the paper's data or on the demo's."""

from typing import Any

from krigbench.data.datasets import AirsRegion, Dataset
from krigbench.errors import InputError, unknown_name
from krigbench.registry import method_class
from krigbench.settings import StrictModel
from krigbench.studies.schema import Config, Entry, Scoring, Table

DEMO_LABEL = "DEMO on small embedded data: these are not the paper's data or results"
STAND_IN_LABEL = "STAND-IN DATA: AIRS observations of May 2003, not the paper's of February 2010"
# A paper's tuning suits its own sizes, so the demo keeps only the settings that say what is modelled.
DEMO_KEEPS = ("trend", "geometry")


class PlannedDataset(StrictModel):
    """`role` is the paper's name for the dataset. `caveat` says why ours is not the paper's, if it is not."""

    role: str
    title: str
    units: str
    caveat: str = ""


class Run(StrictModel):
    """A row of a table. Its spread and mean come from the fits of `fit_variant` and `mean_variant`."""

    dataset: str
    method: str
    title: str
    variant: str
    settings: dict[str, Any]
    noise_setting: str | None
    fixed_from: str | None
    fit_variant: str
    mean_variant: str
    scoring: Scoring
    about: str
    note: str

    @property
    def key(self) -> str:
        return f"{self.dataset}/{self.method}/{self.variant}"

    @property
    def fit_key(self) -> str:
        return f"{self.dataset}/{self.method}/{self.fit_variant}"


class Plan(StrictModel):
    """All that reports need to know of a study. It is stored beside the results as study.json."""

    name: str
    title: str
    paper: str
    label: str
    datasets: dict[str, PlannedDataset]
    tables: dict[str, Table]
    figures: dict[str, str]
    outlines: list[str]
    runs: list[Run]

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(run.method for run in self.runs))

    def run(self, dataset: str, method: str, variant: str) -> Run:
        for run in self.runs:
            if (run.dataset, run.method, run.variant) == (dataset, method, variant):
                return run
        raise InputError(f"study {self.name} has no variant {variant!r} of {method} on {dataset}")


def plan_study(config: Config, name: str, *, demo: bool = False, has_airs_zip: bool = False) -> Plan:
    study = config.studies[name]
    # Ours, by the paper's name.
    names = {role: ours for role in study.datasets if (ours := config.datasets[role].demo if demo else role)}
    datasets = {
        ours: PlannedDataset(
            role=role,
            title=config.datasets[ours].title,
            units=config.datasets[ours].units,
            caveat=DEMO_LABEL if demo else _caveat(config.datasets[role], has_airs_zip),
        )
        for role, ours in names.items()
    }
    runs = [
        _run(entry, role, names, demo, f"studies/{name}.yaml, {entry.method} ({entry.variant}) on {role}")
        for entry in study.runs
        for role in entry.datasets or study.datasets
        if role in names
        and entry.method in (config.options.methods or [entry.method])
        and (not demo or entry.variant == "main" or entry.rescore == "main" or entry.demo is not None)
    ]
    caveats = {dataset.caveat for dataset in datasets.values()}
    plan = Plan(
        name=name,
        title=study.title,
        paper=study.paper,
        label=next((label for label in (DEMO_LABEL, STAND_IN_LABEL) if label in caveats), ""),
        datasets=datasets,
        tables={
            key: table.model_copy(
                update={"datasets": [names[role] for role in table.datasets if role in names]}
            )
            for key, table in study.tables.items()
        },
        figures=study.figures,
        outlines=[] if demo else study.outlines,
        runs=runs,
    )
    _check_references(plan)
    return plan


def _caveat(dataset: Dataset, has_airs_zip: bool) -> str:
    if not isinstance(dataset, AirsRegion):
        return ""
    if not has_airs_zip:
        return STAND_IN_LABEL
    return "The paper's own further splits are not published, so this one is ours" if dataset.resplit else ""


def _run(entry: Entry, role: str, names: dict[str, str], demo: bool, where: str) -> Run:
    settings = entry.settings | entry.by_dataset.get(role, {})
    if demo:
        settings = {key: settings[key] for key in DEMO_KEEPS if key in settings} | (entry.demo or {})
    kind = method_class(entry.method)
    kind.settings_type.parse(settings, where)
    fields = kind.settings_type.model_fields
    if entry.noise_setting not in {None, *fields}:
        raise InputError(f"{where}: {unknown_name('setting', str(entry.noise_setting), fields)}")
    if entry.rescore and (settings or entry.fixed_from):
        raise InputError(f"{where}: rescore fits nothing, so it takes no settings")
    return Run(
        dataset=names[role],
        method=entry.method,
        title=kind.title,
        variant=entry.variant,
        settings=settings,
        noise_setting=entry.noise_setting,
        fixed_from=entry.fixed_from and names[entry.fixed_from],
        fit_variant=entry.rescore or entry.variant,
        mean_variant=entry.mean_from or entry.rescore or entry.variant,
        scoring=Scoring(score_sd=entry.score_sd, sd_factor=entry.sd_factor),
        about=entry.about,
        note=entry.note if isinstance(entry.note, str) else entry.note.get(role, ""),
    )


def _check_references(plan: Plan) -> None:
    for run in plan.runs:
        if plan.run(run.dataset, run.method, run.variant) is not run:
            raise InputError(f"study {plan.name} lists {run.key} twice")
        for variant in (run.fit_variant, run.mean_variant):
            if plan.run(run.dataset, run.method, variant).fit_variant != variant:
                raise InputError(
                    f"study {plan.name}: {run.key} reuses {variant}, which has no fit of its own"
                )
        if run.fixed_from:
            plan.run(run.fixed_from, run.method, "main")
