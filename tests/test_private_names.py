"""A name with a leading underscore belongs to its own module."""

import ast
from pathlib import Path

import pytest

import krigbench

PACKAGE = Path(krigbench.__file__).parent


def borrowed(source):
    """The private names that `source` imports from the package, or reaches through what it imports."""
    nodes, imported, paths = list(ast.walk(ast.parse(source))), set(), []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = "." * node.level + f"{node.module or ''}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                if (origin + alias.name).partition(".")[0] in {"krigbench", ""}:
                    imported.add(alias.asname or alias.name.partition(".")[0])
                    paths.append(origin + alias.name)
    reached = [ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)]
    paths += [path for path in reached if path.partition(".")[0] in imported]
    return {name for path in paths for name in path.split(".") if name[:1] == "_" and name[-2:] != "__"}


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("from krigbench.a import b, _c as c", {"_c"}),
        ("from . import _c", {"_c"}),
        ("from krigbench import a\na._c()", {"_c"}),
        ("import krigbench.a\nkrigbench.a._c", {"_c"}),
        ("from krigbench import __version__, a as _a\nself._c", set()),
        ("import os\nos._exit(1)", set()),
    ],
)
def test_a_borrowed_name_is_caught(source, names):
    assert borrowed(source) == names


def test_no_module_uses_a_private_name_of_another():
    found = {path: borrowed(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
    assert {path: names for path, names in found.items() if names} == {}
