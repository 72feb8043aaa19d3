"""The environment in which the jobs' Python starts."""

import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from krigbench.data.sources import MIRROR_VARIABLE, mirror_folder
from krigbench.numerics.compiled.cache import cache_home
from krigbench.own_methods import FOLDER_VARIABLE


def prepare_environment(started_in: str) -> None:
    """`started_in` is where the user stood, which under --directory is not the working folder."""
    if mirror := mirror_folder():
        os.environ[MIRROR_VARIABLE] = str(started_in / mirror)
    # A notebook runs in another folder, and must still find the user's methods.
    os.environ[FOLDER_VARIABLE] = str(Path.cwd())
    # Snakemake puts this path into shell commands unquoted, so one with a space must be found by its name.
    if shlex.quote(sys.executable) != sys.executable:
        python_folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([python_folder, os.environ.get("PATH", os.defpath)])
    # With no bytecode installed and none to be written there, every job would compile its libraries afresh.
    if (numpy := find_spec("numpy")) and not Path(numpy.cached or "").is_file():
        os.environ.setdefault("PYTHONPYCACHEPREFIX", str(cache_home().absolute() / "bytecode"))
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
