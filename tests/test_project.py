"""The parts of the project agree with each other."""

import re
import runpy
import tomllib

import matplotlib.pyplot as plt
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from project import ROOT, config
from typer.testing import CliRunner

import krigbench
from krigbench import fingerprint
from krigbench.cli import app
from krigbench.reporting.reference import reference_page

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SECTIONS = ["The model", "A worked example", "Against exact kriging", "Cost", "Where it fails", "References"]


def test_the_conda_environment_and_the_version_follow_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert environment[0].startswith(f"python{PROJECT['requires-python']},")
    assert environment[-1]["pip"] == PROJECT["dependencies"]
    assert PROJECT["version"] == krigbench.__version__


@pytest.mark.parametrize("python", ["3.11.0", "3.13.0"])
@pytest.mark.parametrize("platform", ["linux x86_64", "linux aarch64", "darwin x86_64", "darwin arm64"])
def test_each_dependency_has_one_pin_within_its_bounds(platform, python):
    names = ("sys_platform", "platform_machine", "python_full_version")
    machine = dict(zip(names, [*platform.split(), python], strict=True))

    def applying(lines):
        return [line for line in map(Requirement, lines) if not line.marker or line.marker.evaluate(machine)]

    text = (ROOT / "requirements.txt").read_text()
    assert "://" not in text
    pins = applying(text.splitlines())
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for needed in applying(PROJECT["dependencies"] + extras):
        (pin,) = [pin for pin in pins if pin.name == canonicalize_name(needed.name)]
        assert str(pin.specifier).removeprefix("==") in needed.specifier, needed


def test_the_reference_page_is_current():
    assert (ROOT / "docs" / "methods.md").read_text(encoding="utf-8") == reference_page()


def test_the_command_lists_every_method():
    lines = CliRunner().invoke(app, ["methods"]).output.splitlines()
    assert [line.split()[0] for line in lines] == krigbench.method_names()


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in krigbench.method_names()]
)
@pytest.mark.filterwarnings("ignore")
def test_each_method_has_a_rule_a_study_and_a_notebook_that_runs(name):
    assert f"fit_{name} with" in (ROOT / "workflow" / "rules" / "methods" / f"{name}.smk").read_text()
    assert any(entry.method == name for study in config().studies.values() for entry in study.runs)
    source = ROOT / "notebooks" / "methods" / f"{name}.py"
    text = source.read_text(encoding="utf-8")
    assert [section for section in [*SECTIONS, "Departures"] if f"# ## {section}" not in text] == []
    plt.close("all")
    runpy.run_path(str(source))
    assert plt.get_fignums()


@pytest.mark.parametrize("name", krigbench.method_names())
def test_a_methods_hash_covers_its_imports_and_no_other_method(name):
    files = [
        path.relative_to(ROOT / "src/krigbench")
        for path in fingerprint.source_files(f"krigbench.methods.{name}")
    ]
    assert {"contract.py", "trend.py"} <= {path.name for path in files}
    assert {path.parts[1].removesuffix(".py") for path in files if path.parts[0] == "methods"} == {name}
    assert not {"data", "evaluation", "reporting", "studies"} & {path.parts[0] for path in files}


def test_only_comparison_code_reads_the_published_numbers():
    readers = [
        path.name for path in (ROOT / "src").rglob("*.py") if "read_published" in path.read_text("utf-8")
    ]
    assert sorted(readers) == ["comparison.py", "endings.py", "score_check.py"]


def test_the_published_pages_link_only_to_files_that_are_there():
    pages = [ROOT / "README.md", *(ROOT / "results/reference").rglob("*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > len(pages) and [link for link in links if not link.exists()] == []
