"""Where compiled kernels are kept, and the word that one is missing."""

import logging
import os
from functools import cache
from pathlib import Path

from krigbench.fingerprint import code_hash

# Gets a record, at the level INFO, for each kernel that is about to be compiled.
COMPILING = logging.getLogger("krigbench.compiling")


def cache_home() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("KRIGBENCH_CACHE") or home / "krigbench")


@cache
def cache_folder(module: str) -> Path:
    """Numba's own cache misses edits to a kernel's callees in other files, so each version gets a folder."""
    return cache_home() / code_hash(module)
