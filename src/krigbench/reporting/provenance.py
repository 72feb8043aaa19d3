"""What a study's results rest on, and how that differs between a published study and today's."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from krigbench import paper_parts
from krigbench.data.datasets import WithStandIn
from krigbench.data.files import read_record
from krigbench.fingerprint import code_hash
from krigbench.registry import method_class, method_names
from krigbench.studies.expand import plan_study
from krigbench.studies.plan import COVARIANCE, Plan, Run
from krigbench.studies.schema import Config

STAGES = {
    "scores": ["krigbench.evaluation.scoring"],
    "comparison": ["krigbench.evaluation.comparison"],
    "tables": ["krigbench.reporting.paper_table"],
}


def drawing_modules(study: str) -> list[str]:
    """All that may draw the figures of `study`."""
    general = [f"krigbench.reporting.figures.{name}" for name in ("draw", study)]
    return [*general, paper_parts.module_name(study, "figures")]


def foundations(config: Config, plan: Plan) -> dict[str, Any]:
    """All that decides a study's numbers, but for what the records of its own fits hold."""
    stages = {
        "splits": [config.datasets[name].made_by for name in plan.datasets],
        **STAGES,
        "figures": drawing_modules(plan.name),
    }
    if plan.design:
        stages["design"] = [*plan.design.made_by, f"krigbench.methods.{plan.design.method}"]
    found = {
        "code_hashes": {stage: code_hash(*modules) for stage, modules in stages.items()},
        "datasets": {name: _recipe(config, name) for name in plan.datasets},
        "runs": {f"{run.dataset}/{run.method}/{run.variant}": _run(plan, run) for run in plan.runs},
        "design": plan.design.model_dump() if plan.design else {},
    }
    # As it would come back from the file, where tuples are lists and keys are text.
    return json.loads(json.dumps(found))


def stale_report(config: Config, reference: Path) -> str:
    """A line for each study, and under a stale one its reasons."""
    published = {path.parent.name: read_record(path) for path in sorted(reference.glob("*/provenance.json"))}
    lines = []
    for study in dict.fromkeys([*config.studies, *published]):
        if study not in published:
            lines.append(f"{study}: not published")
        elif reasons := reasons_stale(config, published[study]):
            lines += [f"{study}: stale", *(f"  {reason}" for reason in reasons)]
        else:
            lines.append(f"{study}: current")
    return "\n".join(lines)


def reasons_stale(config: Config, provenance: Mapping[str, Any]) -> list[str]:
    """Fewer replicates than the paper's, or stand-in data, are no reason: the study says so itself."""
    if provenance["study"] not in config.studies:
        return ["it is no longer in the config"]
    options = config.options.model_copy(update={"methods": [], "replicates": provenance["replicates"]})
    supplied = {
        f"has_{dataset.option}": dataset.stand_in_label not in provenance["label"]
        for dataset in config.datasets.values()
        if isinstance(dataset, WithStandIn)
    }
    plan = plan_study(config.model_copy(update={"options": options}), provenance["study"], **supplied)
    reasons = list(_changed_fits(plan, provenance["fits"]))
    today = foundations(config, plan)
    if lacking := [part for part in today if part not in provenance]:
        return [*dict.fromkeys(reasons), f"its provenance lacks {', '.join(lacking)}"]
    for kind in ("datasets", "runs"):
        reasons += _changed_entries(kind, provenance[kind], today[kind])
    if keys := _differing(provenance["design"], today["design"]):
        reasons.append(f"the design changed: {keys}")
    if keys := _differing(provenance["code_hashes"], today["code_hashes"]):
        reasons.append(f"the code changed that makes the {keys}")
    return list(dict.fromkeys(reasons))


def _recipe(config: Config, name: str) -> dict[str, Any]:
    dataset = config.datasets[name]
    checksums = {file: config.sources[file].sha256 for file in dataset.downloads} | dataset.checksums
    recipe = dataset.model_dump(mode="json", exclude={"demo", "replicates"}, exclude_defaults=True)
    return recipe | {"checksums": checksums}


def _run(plan: Plan, run: Run) -> dict[str, Any]:
    made = run.model_dump(include={"fit_variant", "mean_variant", "fixed_from", "noise_setting", "scoring"})
    made |= run.model_dump(include={"draws", "procedure", "counts_as"}, exclude_defaults=True)
    if run.procedure:
        made["procedure_code"] = code_hash(paper_parts.module_name(run.study, "procedures"))
    if run.study == plan.name and run.method in method_names():
        return made
    # A borrowed fit has no record here, and an outside program has no defaults to compare with.
    return made | {"settings": run.settings, "code_hash": code_hash(f"krigbench.methods.{run.method}")}


def _changed_fits(plan: Plan, records: Mapping[str, Any]) -> Iterator[str]:
    for run in plan.own_runs:
        if run.method not in method_names() or run.fit_variant != run.variant:
            continue
        code = code_hash(f"krigbench.methods.{run.method}")
        settings = method_class(run.method).settings_type(**run.settings).model_dump(mode="json")
        for instance in run.instances:
            if record := records.get(f"{instance}/{run.method}/{run.variant}"):
                if record["code_hash"] != code:
                    yield f"the code of {run.method} changed"
                # The job fills these in, from the dataset or from another fit.
                filled = [run.noise_setting, *(COVARIANCE if run.fixed_from else ())]
                filled += record.get("derived", {})
                taken = {key: value for key, value in record["settings"].items() if key in filled}
                if keys := _differing(record["settings"], settings | taken):
                    yield f"the settings of {run.method}/{run.form} changed: {keys}"


def _changed_entries(kind: str, then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    for verb, names in (("added", now.keys() - then.keys()), ("dropped", then.keys() - now.keys())):
        if names:
            yield f"{kind} {verb}: {', '.join(sorted(names))}"
    for name in now:
        if name in then and (keys := _differing(then[name], now[name])):
            yield f"{kind.removesuffix('s')} {name} changed: {keys}"


def _differing(then: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    return ", ".join(key for key in {**then, **now} if then.get(key) != now.get(key))
