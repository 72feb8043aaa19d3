"""A hash of a module's source and of all that it imports from this package.

Neither Snakemake nor numba notices an edit to an imported module, so both are keyed on this.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
# A pattern rather than a parse, because every compiled kernel needs this when it is imported.
IMPORT = re.compile(
    r"^\s*(?:from\s+(krigbench[\w.]*|\.[\w.]*)\s+import\s+(\([^)]*\)|.*)|import\s+(krigbench[\w.]*))",
    re.MULTILINE,
)


def code_hash(*modules: str) -> str:
    digest = hashlib.sha256()
    for path in source_files(*modules):
        digest.update(path.relative_to(ROOT).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def source_files(*modules: str) -> list[Path]:
    found: set[Path] = set()
    pending = [path for module in modules if (path := _file_of(module))]
    while pending:
        path = pending.pop()
        if path not in found:
            found.add(path)
            pending.extend(_imported_by(path))
    return sorted(found)


def _file_of(module: str) -> Path | None:
    stem = ROOT.joinpath(*module.split("."))
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


@cache
def _imported_by(path: Path) -> frozenset[Path]:
    files = set()
    for package, names, plain in IMPORT.findall(path.read_text(encoding="utf-8")):
        if dots := len(package) - len(package.lstrip(".")):
            package = ".".join([*path.relative_to(ROOT).parts[:-dots], package[dots:]]).rstrip(".")
        if plain:
            files.add(_file_of(plain))
        for name in re.findall(r"\w+", re.sub(r"#.*|\bas\s+\w+", "", names)):
            files.add(_file_of(f"{package}.{name}") or _file_of(package))
    return frozenset(file for file in files if file)
