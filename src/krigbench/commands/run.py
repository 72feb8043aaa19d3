"""`krigbench run`: finds the workflow that came with this package, and starts Snakemake on it."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import typer

from krigbench.errors import InputError
from krigbench.studies.yaml_file import read_yaml

PACKAGE = Path(__file__).parent.parent
# For `app.command`: the arguments reach Snakemake as they were typed.
PASS_ARGUMENTS = {"allow_extra_args": True, "ignore_unknown_options": True, "allow_interspersed_args": False}
SETS_CORES = re.compile(r"--(cores|jobs|executor|profile)(=.*)?|-[a-z]*[cje](\d*|all)")


def project_folder() -> Path:
    """Where the Snakefile, config and notebooks are: inside the package, or in the checkout around it."""
    for folder in (PACKAGE / "project", PACKAGE.parent.parent):
        if (folder / "Snakefile").is_file():
            return folder
    raise InputError(f"the workflow is missing from {PACKAGE}; install krigbench again")


def snakemake_command(arguments: Sequence[str | Path], snakefile: str = "Snakefile") -> list[str]:
    """Snakemake on this interpreter, on all cores unless the arguments say otherwise."""
    words = _with_shipped_profile([str(argument) for argument in arguments])
    cores = [] if any(map(SETS_CORES.fullmatch, words)) else ["--cores", "all"]
    options = ["--snakefile", str(project_folder() / snakefile), *cores, *_default_profile_flags()]
    # -P keeps the user's own files, such as a random.py, from being imported in place of a library.
    return [sys.executable, "-P", "-m", "snakemake", *options, *words]


def run_workflow(
    arguments: Sequence[str | Path], folder: Path, *, snakefile: str = "Snakefile", log: Path | None = None
) -> int:
    """Run Snakemake in `folder` and return its exit status. It prints to `log`, or else to the terminal."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        output = stack.enter_context(log.open("wb")) if log else None
        command = snakemake_command(arguments, snakefile)
        # After Ctrl-C, Snakemake needs time to remove partial files and its lock.
        process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=output, stderr=output))
        try:
            return process.wait()
        except KeyboardInterrupt:
            process.wait()
            raise


def run(context: typer.Context) -> None:
    """Run the workflow in this folder.

    Give targets, such as demo, and any of Snakemake's options (-h lists them).
    Results go to results/. It uses all cores unless given --cores, or --profile slurm for a cluster.
    """
    command = snakemake_command(context.args)
    os.execv(command[0], command)


def _default_profile_flags() -> list[str]:
    """A working folder's own default profile displaces ours, so ours comes as flags. Later ones override."""
    profile = read_yaml(project_folder() / "profiles" / "default" / "config.yaml")
    return [f"--{key}" if given is True else f"--{key}={given}" for key, given in profile.items()]


def _with_shipped_profile(words: list[str]) -> list[str]:
    """`--profile slurm` means the shipped profile, unless the working folder has one of that name."""
    profiles = project_folder() / "workflow" / "profiles"
    shipped = {path.name: path for path in profiles.glob("*") if not Path(path.name).exists()}
    result: list[str] = []
    for word in words:
        name = word.removeprefix("--profile=")
        if name in shipped and name != word:
            result.append(f"--profile={shipped[name]}")
        elif name in shipped and result[-1:] == ["--profile"]:
            result.append(str(shipped[name]))
        else:
            result.append(word)
    return result
