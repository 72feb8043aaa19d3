"""Imports point down, and a method knows no file, no study and no other method."""

import ast
from importlib.util import resolve_name

import pytest
from project import ROOT

PACKAGE = ROOT / "src" / "krigbench"
# Each may import itself and those before it. "top" is any other module directly in the package.
LAYERS = [
    "top",
    "numerics",
    "formats",
    "data",
    "contract_tests",
    "studies",
    "evaluation",
    "reporting",
    "toolkit",
    "papers",
    "jobs",
    "commands",
]
ALLOWED = {layer: {*LAYERS[: position + 1]} for position, layer in enumerate(LAYERS)}
ALLOWED["methods"] = {"top", "numerics", "methods"}
ALLOWED["commands"].add("snakemake")
# The registry lists the methods, sizing asks one which solver it will use, and the search must cut the blocks
# that the method will. All others go by name.
KNOW_METHODS = {"krigbench.registry", "krigbench.studies.sizing", "krigbench.papers.heaton.partition_search"}


def layer_of(module):
    package, part = [*module.split("."), ""][:2]
    if package != "krigbench":
        return "snakemake" if package.startswith("snakemake") else None
    if part == "cli":
        return "commands"
    return part if part and (PACKAGE / part).is_dir() else "top"


def imports_of(module, source):
    """Wherever they stand, inside functions too. A package's own file is the module `<package>.__init__`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def wrong_imports(module, source):
    wrong = []
    for imported in imports_of(module, source):
        layer = layer_of(imported)
        if layer is None or (layer == "methods" and module in KNOW_METHODS):
            continue
        another_method = layer == "methods" and imported.split(".")[2:3] != module.split(".")[2:3]
        if another_method or layer not in ALLOWED[layer_of(module)]:
            wrong.append(f"{module} imports {imported}")
    return wrong


def test_every_folder_of_the_package_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == ALLOWED.keys() - {"top"}


def test_imports_point_down():
    wrong = []
    for path in sorted(PACKAGE.rglob("*.py")):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        wrong += wrong_imports(module, path.read_text(encoding="utf-8"))
    assert wrong == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("numerics.fft", "from krigbench.methods.exact import Exact"),
        ("numerics.fft", "from ..data import files"),
        ("methods.exact", "from krigbench import data"),
        ("methods.exact", "import krigbench.studies.plan"),
        ("methods.exact", "from . import spline"),
        ("methods.mra.__init__", "from ..spde import method"),
        ("data.files", "def late():\n    from krigbench.evaluation import scores"),
        ("evaluation.scores", "from krigbench.reporting import style"),
        ("reporting.tables", "import snakemake.api"),
        ("reporting.tables", "from krigbench.cli import app"),
        ("contract", "from krigbench.numerics import dense"),
    ],
)
def test_a_wrong_import_is_caught(module, source):
    assert len(wrong_imports(f"krigbench.{module}", source)) == 1
