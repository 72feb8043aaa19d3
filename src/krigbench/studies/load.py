"""Reads config/, with the user's own laid over it, and checks that its parts agree with each other."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from krigbench.errors import InputError, unknown_name
from krigbench.own_methods import RULES, own_rule
from krigbench.registry import method_names, own_method_names
from krigbench.studies.schema import Config, Entry, Options, Study
from krigbench.studies.yaml_file import read_yaml

# A study's name is that of a folder of results/ and of a target, so it can be none of the others.
RESERVED = {
    *("data", "demo", "downloads", "logs", "methods", "reference", "site", "compiled"),
    *("all", "split", "compile", "fit", "score", "compare", "stale"),
}


def load_config(folder: Path, overrides: Mapping[str, Any] | None = None, own: Path | None = None) -> Config:
    """`own` is a user's config folder, in which every file is optional. `overrides` come from `--config`."""
    folders = [folder] if own is None or own.resolve() == folder.resolve() else [folder, own]
    study_files = {path: read_yaml(path) for path in _files(folders, "studies/*")}
    entries = {
        part: {path: read_yaml(path) for path in _files(folders, part)} for part in ("sources", "datasets")
    }
    in_studies = {path: given.pop("datasets") for path, given in study_files.items() if "datasets" in given}
    entries["datasets"] |= in_studies
    studies = _merge_studies(study_files)
    given: dict[str, Any] = {"studies": [name for name in studies if studies[name].position is not None]}
    for path in _files(folders, "config"):
        given |= read_yaml(path)
        Options.parse(given, str(path))
    options = Options.parse(given | dict(overrides or {}), "--config")
    parts = {part: _merge_entries(files, part, options) for part, files in entries.items()}
    rules = [path for found in folders for path in (found.parent / RULES).glob("[a-z]*.smk")]
    programs = sorted({path.stem for path in rules} - {*method_names()})
    config = Config.parse({"options": options, "studies": studies, "programs": programs, **parts}, "config")
    _require_known("study", options.studies, studies, "config")
    _require_known("method", options.methods, [*method_names(), *programs], "config")
    for name, dataset in config.datasets.items():
        where = f"dataset {name}"
        _require_known("source", dataset.downloads, config.sources, where)
        _require_known("dataset", [dataset.demo], config.datasets, where)
    for name, study in studies.items():
        _check_study(name, study, config)
    return config


def _files(folders: Sequence[Path], pattern: str) -> list[Path]:
    """Hidden files are left out, such as the ._ copies that macOS makes."""
    found = (path for folder in folders for path in sorted(folder.glob(f"{pattern}.*")))
    return [path for path in found if path.suffix in {".yaml", ".yml"} and not path.name.startswith(".")]


def _merge_entries(files: Mapping[Path, Any], part: str, options: Options) -> dict[str, Any]:
    """The sources or the datasets. A name keeps its meaning, or a verdict could rest on other data."""
    entries: dict[str, Any] = {}
    homes: dict[str, Path] = {}
    for path, given in files.items():
        alone = {"options": options, "sources": {}, "datasets": {}, "studies": {}, part: given}
        for name, entry in getattr(Config.parse(alone, str(path)), part).items():
            if entries.setdefault(name, entry) != entry:
                raise InputError(f"{path}: {homes[name]} already has another {name!r}, so rename yours")
            homes[name] = path
    return entries


def _merge_studies(files: Mapping[Path, dict[str, Any]]) -> dict[str, Study]:
    """A second file of the same name adds runs, or replaces those of the same method and variant."""
    studies: dict[str, Study] = {}
    for path, given in files.items():
        name = path.stem
        if name in RESERVED:
            raise InputError(f"{path}: the name {name!r} has another use, so rename the file")
        if not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise InputError(f"{path}: a study's name takes a to z, then also digits and _; rename the file")
        first = studies.get(name)
        study = Study.parse(dict(first or {}) | given, str(path))
        if first:
            replaced = {(entry.method, entry.variant) for entry in study.runs}
            kept = [entry for entry in first.runs if (entry.method, entry.variant) not in replaced]
            added = [_keeping_standing(entry, first) for entry in study.runs]
            study = study.model_copy(update={"runs": kept + added})
        studies[name] = study
    return dict(sorted(studies.items(), key=lambda item: (item[1].position is None, item[1].position)))


def _keeping_standing(entry: Entry, study: Study) -> Entry:
    """New settings do not turn a variant that is not the paper's method into one that is."""
    for old in study.runs:
        if (old.method, old.variant, old.counts_as) == (entry.method, entry.variant, "nothing"):
            return entry.model_copy(
                update={"counts_as": entry.counts_as or "nothing", "title": entry.title or old.title}
            )
    return entry


def _check_study(name: str, study: Study, config: Config) -> None:
    where = f"studies/{name}.yaml"
    _require_known("dataset", study.datasets, config.datasets, where)
    _require_known("source", study.outlines, config.sources, where)
    lenders = [table.from_study for table in study.tables.values() if not table.optional]
    _require_known("study", lenders, config.studies, where)
    known, own = [*method_names(), *config.programs], own_method_names()
    for entry in study.runs:
        _require_known("method", [entry.method], known, where)
        if entry.method in own:
            own_rule(entry.method)
        noted = entry.note if isinstance(entry.note, dict) else {}
        named = [*(entry.datasets or []), *entry.by_dataset, *noted, entry.fixed_from]
        named += entry.procedure.by_dataset if entry.procedure else ()
        _require_known("dataset", named, study.datasets, f"{where}, {entry.method}")


def _require_known(kind: str, names: Iterable[str | None], known: Collection[str], where: str) -> None:
    for name in names:
        if name is not None and name not in known:
            raise InputError(f"{where}: {unknown_name(kind, name, known)}")
