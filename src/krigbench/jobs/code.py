"""The code that a job runs, with its hash. As a parameter, that reruns the jobs that an edit affects."""

import hashlib
import inspect
import os
import pkgutil
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from krigbench.fingerprint import IMPORT, code_hash
from krigbench.paper_parts import module_name
from krigbench.registry import method_names

split_hash = cache(code_hash)


@cache
def method_hash(method: str) -> str:
    return code_hash(f"krigbench.methods.{method}")


def notebook_hash(source: str, *methods: str, study: str | None = None) -> str:
    """Covers the modules that a notebook imports, the methods that it names, and its study's findings."""
    text = Path(source).read_text(encoding="utf-8")
    named = [name for name in method_names() if f'method("{name}"' in text or name in methods]
    modules = [*re.findall(r"krigbench(?:\.\w+)+", text), *(f"krigbench.methods.{name}" for name in named)]
    # What is imported from a package may be a module too.
    for package, names, _ in IMPORT.findall(text):
        modules += [f"{package}.{name}" for name in re.findall(r"\w+", names)]
    findings = [module_name(study, "findings")] if study else []
    return code_hash("krigbench.reporting.notebooks", *modules, *findings)


def outside_program(folder: Path, *words: object) -> dict[str, Any]:
    """An outside command. A word that names a file in `folder` means that file, and its edits refit."""
    # Path.is_file would raise for a word that is too long to be a name.
    own = {word: folder / word for word in map(str, words) if os.path.isfile(folder / word)}  # noqa: PTH113
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in own.values()))
    command = [str(own.get(word, word)) for word in map(str, words)]
    return {"command": command, "code_hash": digest.hexdigest()[:16]}


def function(name: str, *methods: str) -> dict[str, str]:
    """For scripts/call.py: a function of the package, as `module:function`, and the methods that it fits."""
    modules = name.partition(":")[0], *(f"krigbench.methods.{method}" for method in methods)
    return {"name": name, "code_hash": code_hash(*modules)}


def call(name: str, files: Mapping[str, Any], others: Mapping[str, Any]) -> None:
    """Give a function those of a job's named files, as paths, and of its `others` that it asks for."""
    work = pkgutil.resolve_name(name)
    paths = {
        key: Path(given) if isinstance(given, str) else [*map(Path, given)] for key, given in files.items()
    }
    known = {**others, **paths}
    work(**{key: known[key] for key in inspect.signature(work).parameters})
