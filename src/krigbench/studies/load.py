"""Reads config/, with the user's own laid over it, and checks that its parts agree with each other."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from krigbench.errors import InputError, unknown_name
from krigbench.registry import method_names
from krigbench.studies.schema import Config, Options, Study
from krigbench.studies.yaml_file import read_yaml

# A study's name is that of a folder of results/ and of a target, so it can be none of the others.
RESERVED = {
    *("data", "demo", "downloads", "logs", "methods", "reference", "site", "compiled"),
    *("all", "split", "compile", "fit", "score", "compare", "stale"),
}


def load_config(folder: Path, overrides: Mapping[str, Any] | None = None, own: Path | None = None) -> Config:
    """`own` is a user's config folder, in which every file is optional. `overrides` come from `--config`."""
    folders = [folder] if own is None or own.resolve() == folder.resolve() else [folder, own]
    given: dict[str, Any] = {}
    for path in _files(folders, "config"):
        given |= read_yaml(path)
        Options.parse(given, str(path))
    options = Options.parse(given | dict(overrides or {}), "--config")
    studies = _read_studies(folders)
    parts = {name: _read_entries(folders, name, options) for name in ("sources", "datasets")}
    rules = [
        path for found in folders for path in (found.parent / "workflow/rules/methods").glob("[a-z]*.smk")
    ]
    programs = sorted({path.stem for path in rules} - {*method_names()})
    config = Config.parse({"options": options, "studies": studies, "programs": programs, **parts}, "config")
    _require_known("study", options.studies, studies, "config")
    _require_known("method", options.methods, [*method_names(), *programs], "config")
    for name, dataset in config.datasets.items():
        where = f"datasets.yaml, {name}"
        _require_known("source", dataset.downloads, config.sources, where)
        _require_known("dataset", [dataset.demo], config.datasets, where)
    for name, study in studies.items():
        _check_study(name, study, config)
    return config


def _files(folders: Sequence[Path], pattern: str) -> list[Path]:
    """Hidden files are left out, such as the ._ copies that macOS makes."""
    found = (path for folder in folders for path in sorted(folder.glob(f"{pattern}.*")))
    return [path for path in found if path.suffix in {".yaml", ".yml"} and not path.name.startswith(".")]


def _read_entries(folders: Sequence[Path], part: str, options: Options) -> dict[str, Any]:
    """The sources or the datasets. A name keeps its meaning, or a verdict could rest on other data."""
    entries: dict[str, Any] = {}
    for path in _files(folders, part):
        alone = {"options": options, "sources": {}, "datasets": {}, "studies": {}, part: read_yaml(path)}
        for name, entry in getattr(Config.parse(alone, str(path)), part).items():
            if entries.setdefault(name, entry) != entry:
                raise InputError(f"{path}: krigbench already has another {name!r}, so rename this one")
    return entries


def _read_studies(folders: Sequence[Path]) -> dict[str, Study]:
    """A second file of the same name adds runs, or replaces those of the same method and variant."""
    studies: dict[str, Study] = {}
    for path in _files(folders, "studies/*"):
        name = path.stem
        if name in RESERVED:
            raise InputError(f"{path}: the name {name!r} has another use, so rename the file")
        if not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise InputError(f"{path}: a study's name takes a to z, then also digits and _; rename the file")
        first = studies.get(name)
        study = Study.parse(dict(first or {}) | read_yaml(path), str(path))
        if first:
            replaced = {(entry.method, entry.variant) for entry in study.runs}
            kept = [entry for entry in first.runs if (entry.method, entry.variant) not in replaced]
            study = study.model_copy(update={"runs": kept + study.runs})
        studies[name] = study
    return studies


def _check_study(name: str, study: Study, config: Config) -> None:
    where = f"studies/{name}.yaml"
    _require_known("dataset", study.datasets, config.datasets, where)
    _require_known("source", study.outlines, config.sources, where)
    _require_known("study", [table.from_study for table in study.tables.values()], config.studies, where)
    for entry in study.runs:
        _require_known("method", [entry.method], [*method_names(), *config.programs], where)
        noted = entry.note if isinstance(entry.note, dict) else {}
        named = [*(entry.datasets or []), *entry.by_dataset, *noted, entry.fixed_from]
        _require_known("dataset", named, study.datasets, f"{where}, {entry.method}")


def _require_known(kind: str, names: Iterable[str | None], known: Collection[str], where: str) -> None:
    for name in names:
        if name is not None and name not in known:
            raise InputError(f"{where}: {unknown_name(kind, name, known)}")
