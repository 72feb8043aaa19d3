"""How the jobs' Python starts."""

import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

# Snakemake puts this path into shell commands unquoted, so one with a space must be found by its name.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, os.environ.get("PATH", os.defpath)]))

# With no bytecode installed and none to be written there, every job would compile its libraries afresh.
if not Path(find_spec("numpy").cached).exists():
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    bytecode = Path(os.environ.get("KRIGBENCH_CACHE") or caches / "krigbench", "bytecode").absolute()
    os.environ.setdefault("PYTHONPYCACHEPREFIX", str(bytecode))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
