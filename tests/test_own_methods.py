"""Methods in the working folder. workflow/test_extending.py runs one through every command."""

import sys

import pytest
from examples import write

import krigbench
from krigbench.fingerprint import code_hash, source_files

METHOD = """
from krigbench import Method, Settings
from krigbench.numerics.grid import Grid

from ._level import LEVEL

class Mine(Method[Settings]):
    title = "Mine"
    _fit = _predict = lambda self, data: LEVEL
"""


@pytest.fixture
def methods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(krigbench.methods, "__path__", list(krigbench.methods.__path__))
    yield tmp_path / "src/krigbench/methods"
    for name in ("mine", "_level"):
        sys.modules.pop(f"krigbench.methods.{name}", None)


def test_the_hash_follows_the_users_helpers_and_our_old_paths(methods):
    write(methods, {"mine.py": METHOD, "_level.py": "LEVEL = 1"})
    assert krigbench.method("mine").name == "mine" and "_level" not in krigbench.method_names()
    assert "grids" in {path.parent.name for path in source_files("krigbench.methods.mine")}
    before = code_hash("krigbench.methods.mine")
    write(methods, {"_level.py": "LEVEL = 2"})
    assert code_hash("krigbench.methods.mine") != before


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("vecchia.py", "", "already has a method 'vecchia'"),
        ("My-method.py", "", "takes a to z"),
        ("mine.py", "x = 1\nimport absent_library", r"mine\.py, line 2: ModuleNotFoundError"),
        ("mine.py", "def (", r"SyntaxError.*mine\.py, line 1"),
        ("mine.py", "x = 1", "defines no subclass"),
        ("mine.py", METHOD.replace('title = "Mine"', ""), "give the class a title"),
    ],
)
def test_a_mistake_is_named(methods, file, text, cause):
    write(methods, {file: text, "_level.py": "LEVEL = 1"})
    with pytest.raises(krigbench.InputError, match=cause):
        krigbench.method("mine")


def test_another_checkout_adds_nothing(methods):
    shipped = krigbench.method_names()
    write(methods, {"vecchia.py": "", "mine.py": "", "../registry.py": ""})
    assert krigbench.method_names() == shipped
