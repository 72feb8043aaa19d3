"""Expands a study's config into its plan, on the paper's data or on the demo's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Literal

from krigbench import paper_parts
from krigbench.data.datasets import SampledField, WithStandIn
from krigbench.errors import InputError, unknown_name
from krigbench.registry import method_class
from krigbench.studies.design import Design
from krigbench.studies.plan import Plan, PlannedDataset, Run, standing
from krigbench.studies.schema import Config, Entry, Procedure, Scoring

DEMO_LABEL = "DEMO on small embedded data: these are not the paper's data or results"
# A paper's tuning suits its own sizes, so the demo keeps only the settings that say what is modelled.
DEMO_KEEPS = ("trend", "geometry", "transform")
DEMO_DRAWS = 2


def plan_study(config: Config, name: str, *, demo: bool = False, **supplied: bool) -> Plan:
    """`has_<key>=True` says that the user has supplied the data for which that config key stands."""
    if unknown := [key for key in supplied if not key.startswith("has_")]:
        raise TypeError(f"plan_study() got an unexpected keyword argument {unknown[0]!r}")
    plan = _Planner(config, name, demo, supplied).plan()
    for run in plan.runs:
        if plan.run(run.dataset, run.method, run.variant) is not run:
            raise InputError(f"study {name} lists {run.dataset}/{run.method}/{run.variant} twice")
        for variant in (run.fit_variant, run.mean_variant):
            if (source := plan.run(run.dataset, run.method, variant)).fit_variant != variant:
                raise InputError(f"study {name}: {run.method} reuses {variant}, which has no fit of its own")
            if source.draws != run.draws:
                raise InputError(f"study {name}: {run.method} reuses {variant}, so it needs as many draws")
    counted: dict[tuple[str, ...], Run] = {}
    for run in plan.own_runs:
        first = counted.setdefault((run.dataset, run.method, run.case, run.counts_as), run)
        if first is not run and run.counts_as in {"estimated", "procedure"}:
            raise InputError(
                f"study {name}: {first.variant} and {run.variant} of {run.method} both count as "
                f"{run.counts_as} on {run.dataset}; give one of them 'counts_as: nothing'"
            )
        if run.fixed_from:
            plan.run(run.fixed_from, run.method, "main")
    return plan


@dataclass(frozen=True)
class _Planner:
    config: Config
    name: str
    demo: bool
    supplied: Mapping[str, bool]

    @cached_property
    def names(self) -> dict[str, str]:
        """Our datasets, by the paper's names for them."""
        roles = self.config.studies[self.name].datasets
        return {
            role: ours for role in roles if (ours := self.config.datasets[role].demo if self.demo else role)
        }

    def plan(self) -> Plan:
        study, known = self.config.studies[self.name], self.config.datasets
        for ours in self.names.values():
            # Counting the rows of a user's file finds any fault in it before a job starts.
            _ = known[ours].rows
        datasets = {
            ours: PlannedDataset(
                role=role,
                title=known[ours].title,
                units=known[ours].units,
                instances=self._instances(ours),
                caveat=self._caveat(role),
            )
            for role, ours in self.names.items()
        }
        design = self._design()
        simulated = [dataset for name in datasets if isinstance(dataset := known[name], SampledField)]
        counts = [self._replicates(dataset.replicates) for dataset in simulated]
        replicates = design.replicates if design else max(counts, default=None)
        labels = [f"Simulations: {replicates} replicate{'s' * (replicates != 1)}"] if replicates else []
        data: Literal["published", "stand-in", "demo"] = "published"
        if self.demo:
            data, labels = "demo", [DEMO_LABEL, *labels]
        elif stand_ins := dict.fromkeys(filter(None, map(self._stand_in_label, datasets))):
            data, labels = "stand-in", [*stand_ins, *labels]
        return Plan(
            name=self.name,
            title=study.title,
            paper=study.paper,
            data=data,
            label=". ".join(labels),
            replicates=replicates,
            datasets=datasets,
            tables={
                key: table.model_copy(
                    update={"title": self._reworded(table.title), "datasets": self._ours(table.datasets)}
                )
                for key, table in study.tables.items()
            },
            figures={key: self._reworded(caption) for key, caption in study.figures.items()},
            outlines=[] if self.demo else study.outlines,
            claims=study.claims if design else {},
            design=design,
            runs=[*self._own_runs(), *self._borrowed_runs()],
        )

    def _ours(self, roles: list[str]) -> list[str]:
        return [self.names[role] for role in roles if role in self.names]

    def _replicates(self, configured: int) -> int:
        return configured if self.demo else self.config.options.replicates or configured

    def _chosen(self, method: str) -> bool:
        return method in (self.config.options.methods or [method])

    def _caveat(self, role: str) -> str:
        dataset = self.config.datasets[role]
        if self.demo:
            return DEMO_LABEL
        return self._stand_in_label(role) or (dataset.caveat if isinstance(dataset, WithStandIn) else "")

    def _reworded(self, caption: str) -> str:
        """In the demo, "the satellite data" become the data that play their part."""
        for role, ours in self.names.items() if self.demo else ():
            title = self.config.datasets[ours].title
            caption = caption.replace(f"{role} data", title[:1].lower() + title[1:])
        return caption

    def _stand_in_label(self, name: str) -> str:
        dataset = self.config.datasets[name]
        if isinstance(dataset, WithStandIn) and not self.supplied.get(f"has_{dataset.option}"):
            return dataset.stand_in_label
        return ""

    def _design(self) -> Design | None:
        study = self.config.studies[self.name]
        design = study.demo_design if self.demo else study.design
        if design is None or not self._chosen(design.method):
            return None
        for settings in design.method_settings():
            method_class(design.method).settings_type.parse(settings, f"studies/{self.name}.yaml, design")
        return design.model_copy(update={"replicates": self._replicates(design.replicates)})

    def _instances(self, name: str) -> list[str]:
        dataset = self.config.datasets[name]
        count = getattr(dataset, "folds", None)
        if isinstance(dataset, SampledField):
            count = self._replicates(dataset.replicates)
        return [f"{name}-{number}" for number in range(1, count + 1)] if count else [name]

    def _own_runs(self) -> Iterator[Run]:
        """A run that scores another's predictions takes its draws, and is no better founded than it is."""
        runs = list(self._listed_runs())
        listed = {(run.dataset, run.method, run.variant): run for run in runs}
        for run in runs:
            fit, mean = (
                listed.get((run.dataset, run.method, name), run)
                for name in (run.fit_variant, run.mean_variant)
            )
            update: dict[str, Any] = {"draws": fit.draws}
            if "reconstruction" in {fit.counts_as, mean.counts_as} and run.counts_as != "nothing":
                update["counts_as"] = "reconstruction"
            yield run if fit is mean is run else run.model_copy(update=update)

    def _listed_runs(self) -> Iterator[Run]:
        study = self.config.studies[self.name]
        for entry in study.runs:
            in_demo = "main" in {entry.variant, entry.rescore} or entry.demo is not None
            in_demo |= entry.counts_as == "estimated"
            if not self._chosen(entry.method) or (self.demo and not in_demo):
                continue
            sweep = {} if self.demo else entry.sweep
            for role, values in product(entry.datasets or study.datasets, product(*sweep.values())):
                if role in self.names:
                    yield self._run(entry, role, dict(zip(sweep, values, strict=True)))

    def _borrowed_runs(self) -> Iterator[Run]:
        for table in self.config.studies[self.name].tables.values():
            if table.from_study in self.config.studies:
                lender = _Planner(self.config, table.from_study, self.demo, self.supplied)
                wanted = self._ours(table.datasets)
                for run in lender._own_runs():
                    if run.dataset in wanted and (run.form == "main" or run.counts_as == "estimated"):
                        yield run

    def _run(self, entry: Entry, role: str, swept: dict[str, Any]) -> Run:
        where = f"studies/{self.name}.yaml, {entry.method} ({entry.variant}) on {role}"
        settings = entry.settings | entry.by_dataset.get(role, {}) | swept
        counts_as = standing(entry.variant, settings, entry.counts_as)
        if self.demo:
            settings = {key: settings[key] for key in DEMO_KEEPS if key in settings} | (entry.demo or {})
        title = entry.method
        if entry.method not in self.config.programs:
            kind = method_class(entry.method)
            kind.settings_type.parse(settings, where)
            title, fields = kind.title, kind.settings_type.model_fields
            if entry.noise_setting not in {None, *fields}:
                raise InputError(f"{where}: {unknown_name('setting', str(entry.noise_setting), fields)}")
        elif entry.fixed_from:
            raise InputError(f"{where}: an outside program reports no parameters for fixed_from to take")
        elif entry.procedure:
            raise InputError(f"{where}: a procedure serves only a method in Python")
        if entry.rescore and (settings or entry.fixed_from or entry.procedure or entry.draws > 1):
            raise InputError(f"{where}: rescore fits nothing, so it takes no settings")
        if entry.method not in self.config.programs and not entry.rescore:
            settings = self.config.datasets[self.names[role]].settings_for(kind, settings)
        instances = self._instances(self.names[role])
        if entry.draws > 1 and len(instances) > 1:
            raise InputError(f"{where}: the dataset has replicates or folds, so it takes no draws")
        case = "_".join(f"{key}{value}" for key, value in swept.items())
        variant = f"{entry.variant}_{case}" if case else entry.variant
        return Run(
            study=self.name,
            dataset=self.names[role],
            instances=instances,
            method=entry.method,
            title=entry.title or title,
            variant=variant,
            form=entry.variant,
            case=case,
            settings=settings,
            noise_setting=entry.noise_setting,
            fixed_from=entry.fixed_from and self.names[entry.fixed_from],
            fit_variant=entry.rescore or variant,
            mean_variant=entry.mean_from or entry.rescore or variant,
            scoring=Scoring(score_sd=entry.score_sd, sd_factor=entry.sd_factor),
            about=entry.about,
            note=entry.note if isinstance(entry.note, str) else entry.note.get(role, ""),
            counts_as=counts_as,
            draws=min(entry.draws, DEMO_DRAWS) if self.demo else entry.draws,
            procedure=entry.procedure and self._procedure(entry.procedure, role, where),
        )

    def _procedure(self, given: Procedure, role: str, where: str) -> Procedure:
        if not paper_parts.has_part(self.name, "procedures"):
            raise InputError(f"{where}: a procedure needs the module papers/{self.name}/procedures.py")
        settings = given.demo if self.demo else given.settings | given.by_dataset.get(role, {})
        return Procedure(name=given.name, settings=settings, demo={})
