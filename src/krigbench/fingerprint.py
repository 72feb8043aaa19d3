"""A hash of a module's source and of all that it imports from this package.

Neither Snakemake nor numba notices an edit to an imported module, so both are keyed on this.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

from krigbench import aliases
from krigbench.own_methods import own_modules

Roots = tuple[Path, ...]

ROOT = Path(__file__).parent.parent
# A pattern rather than a parse, because every compiled kernel needs this when it is imported.
IMPORT = re.compile(
    r"^\s*(?:from\s+(krigbench[\w.]*|\.[\w.]*)\s+import\s+(\([^)]*\)|.*)|import\s+(krigbench[\w.]*))",
    re.MULTILINE,
)
# A function that is imported only when it is needed, by a name of the form "module:function".
LATE_IMPORT = re.compile(r'"(krigbench[\w.]*):\w+"')


def code_hash(*modules: str) -> str:
    digest, roots = hashlib.sha256(), _roots()
    for path in source_files(*modules):
        digest.update("/".join(_parts(path, roots)).encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def source_files(*modules: str) -> list[Path]:
    found: set[Path] = set()
    roots = _roots()
    pending = [path for module in modules if (path := _file_of(module, roots))]
    while pending:
        path = pending.pop()
        if path not in found:
            found.add(path)
            pending.extend(_imported_by(path, roots))
    # The table of aliases says where code is, and not what it does.
    return sorted(found - {Path(aliases.__file__)}, key=lambda path: _parts(path, roots))


def _roots() -> Roots:
    own = own_modules()
    return (ROOT, own.parent.parent) if own else (ROOT,)


@cache
def _parts(path: Path, roots: Roots) -> tuple[str, ...]:
    """From `krigbench` on, so that a hash does not depend on where the code is kept."""
    return min((path.relative_to(root).parts for root in roots if path.is_relative_to(root)), key=len)


def _file_of(module: str, roots: Roots) -> Path | None:
    stems = [root.joinpath(*aliases.whole_module_now(module).split(".")) for root in roots]
    paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return next(filter(Path.is_file, paths), None)


@cache
def _imported_by(path: Path, roots: Roots) -> frozenset[Path]:
    text = path.read_text(encoding="utf-8")
    files = {_file_of(module, roots) for module in LATE_IMPORT.findall(text)}
    for package, names, plain in IMPORT.findall(text):
        if dots := len(package) - len(package.lstrip(".")):
            package = ".".join([*_parts(path, roots)[:-dots], package[dots:]]).rstrip(".")
        if plain:
            files.add(_file_of(plain, roots))
        for name in re.findall(r"\w+", re.sub(r"#.*|\bas\s+\w+", "", names)):
            files.add(_file_of(f"{package}.{name}", roots) or _file_of(package, roots))
    return frozenset(file for file in files if file)
