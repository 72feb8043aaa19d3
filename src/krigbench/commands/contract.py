"""`krigbench test`: runs the tests that all methods share."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from krigbench import contract_tests
from krigbench.commands.errors import plain_errors
from krigbench.errors import InputError
from krigbench.own_methods import MODULES
from krigbench.registry import method_class, own_method_names

Methods = Annotated[
    list[str] | None,
    typer.Argument(help="Default: those in this folder.", metavar="[METHOD]...", show_default=False),
]
Only = Annotated[
    str, typer.Option("-k", help="Only the tests whose names hold this.", metavar="WORD", show_default=False)
]


def test(methods: Methods = None, only: Only = "") -> None:
    """Test a method of yours against the contract that all methods keep."""
    with plain_errors():
        if not (names := methods or own_method_names()):
            raise InputError(f"there is no method in {MODULES}; write one there, or name the method to test")
        for name in names:
            method_class(name)
    folder = Path(contract_tests.__file__).parent
    # No settings, plugins or tests of the user's take part, and pytest leaves no files behind.
    alone = ["-c", os.devnull, f"--rootdir={folder}", "--noconftest", "-p", "no:cacheprovider"]
    chosen = ["-p", f"{contract_tests.__name__}.plugin", *(f"--method={name}" for name in names), "-k", only]
    shown = ["--quiet", "--tb=short", "--disable-warnings", "--import-mode=importlib"]
    command = [sys.executable, "-P", "-m", "pytest", *alone, *chosen, *shown, str(folder / "checks.py")]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    raise typer.Exit(subprocess.run(command, env=environment).returncode)
