"""Reads config/, and checks that its parts agree with each other."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from krigbench.errors import InputError, unknown_name
from krigbench.registry import method_names
from krigbench.studies.schema import Config, Options, Study

# These are folders of results/, so no study may take their names.
RESERVED = {"data", "demo", "downloads", "logs", "methods", "reference", "site", "compiled"}


class _NoRepeats(yaml.SafeLoader):
    """Plain YAML lets the second of two equal keys silently replace the first."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            return yaml.load(file, _NoRepeats)
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"cannot read {path}: {' '.join(str(error).split())}") from None


def load_config(folder: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    options = Options.parse({**(read_yaml(folder / "config.yaml") or {}), **(overrides or {})}, "config")
    studies = {
        path.stem: Study.parse(read_yaml(path), f"studies/{path.name}")
        for path in sorted((folder / "studies").glob("*.yaml"))
    }
    parts = {name: read_yaml(folder / f"{name}.yaml") for name in ("sources", "datasets")}
    config = Config.parse({"options": options, "studies": studies, **parts}, "config")
    _require_known("study", options.studies, studies, "config")
    _require_known("method", options.methods, method_names(), "config")
    for name, dataset in config.datasets.items():
        where = f"datasets.yaml, {name}"
        _require_known("source", dataset.downloads, config.sources, where)
        _require_known("dataset", [dataset.demo], config.datasets, where)
    for name, study in studies.items():
        _check_study(name, study, config)
    return config


def _check_study(name: str, study: Study, config: Config) -> None:
    where = f"studies/{name}.yaml"
    if name in RESERVED:
        raise InputError(f"{where}: results/{name} has another use, so rename the study")
    _require_known("dataset", study.datasets, config.datasets, where)
    _require_known("source", study.outlines, config.sources, where)
    _require_known("study", [table.from_study for table in study.tables.values()], config.studies, where)
    for entry in study.runs:
        _require_known("method", [entry.method], method_names(), where)
        noted = entry.note if isinstance(entry.note, dict) else {}
        named = [*(entry.datasets or []), *entry.by_dataset, *noted, entry.fixed_from]
        _require_known("dataset", named, study.datasets, f"{where}, {entry.method}")


def _require_known(kind: str, names: Iterable[str | None], known: Collection[str], where: str) -> None:
    for name in names:
        if name is not None and name not in known:
            raise InputError(f"{where}: {unknown_name(kind, name, known)}")
