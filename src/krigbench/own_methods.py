"""Finds the methods in a user's working folder, which has the layout of a checkout."""

import os
from pathlib import Path

from krigbench.errors import InputError

FOLDER_VARIABLE = "KRIGBENCH_FOLDER"
MODULES = Path("src", "krigbench", "methods")
RULES = Path("workflow", "rules", "methods")


def own_modules() -> Path | None:
    """The folder of the user's methods, if there is one. A whole checkout is a package, and no addition."""
    folder = os.environ.get(FOLDER_VARIABLE, "") / MODULES
    # Unlike Path.is_dir, this raises nothing where the user may not read.
    if os.path.isdir(folder) and not (folder.parent / "registry.py").exists():  # noqa: PTH112
        return folder.absolute()
    return None


def own_rule(name: str) -> Path:
    """The rule of one of those methods."""
    path = os.environ.get(FOLDER_VARIABLE, "") / RULES / f"{name}.smk"
    if not path.is_file():
        raise InputError(f"the method {name} needs a rule with its threads and memory; write {path}")
    return path
