"""Finds the Python of a study's own, in `papers/<study>/`, so that no other code knows a study by name.

Every part is optional. `schema` may list `DATASETS` and `DESIGNS`, `procedures` has `PROCEDURES`, `figures`
has `FIGURES`, and `findings` has `headlines(results)`.
"""

import importlib
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).with_name("papers")


def module_name(study: str, part: str) -> str:
    return f"krigbench.papers.{study}.{part}"


def has_part(study: str, part: str) -> bool:
    return (FOLDER / study / f"{part}.py").is_file()


def member(study: str, part: str, name: str, default: Any) -> Any:
    if not has_part(study, part):
        return default
    return getattr(importlib.import_module(module_name(study, part)), name, default)


def from_every_schema(name: str) -> list[Any]:
    studies = sorted(path.parent.name for path in FOLDER.glob("*/schema.py"))
    return [kind for study in studies for kind in member(study, "schema", name, [])]
