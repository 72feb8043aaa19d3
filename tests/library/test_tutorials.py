"""The tutorials run without a warning, and reach the site."""

import pytest
from project import ROOT

from krigbench.reporting.notebooks import execute, render
from krigbench.reporting.site.tutorials import TUTORIALS, copy_tutorials, runnable_tutorials

SOURCES = ROOT / "notebooks" / "tutorials"


def test_every_tutorial_is_listed_and_can_run_here():
    assert {path.stem for path in SOURCES.glob("*.py")} == set(TUTORIALS) == set(runnable_tutorials())


@pytest.mark.parametrize("name", TUTORIALS)
def test_a_tutorial_runs_and_is_copied_with_its_pictures(name, tmp_path):
    notebook = execute(SOURCES / f"{name}.py", tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    render(notebook, tmp_path / f"{name}.md", show_code=True)
    assert copy_tutorials(tmp_path, tmp_path / "site") == [f"{name}.md"]
    assert (tmp_path / "site" / f"{name}_files" / "figure2.png").exists()
    assert f"({name}.ipynb)" in (tmp_path / "site" / f"{name}.md").read_text(encoding="utf-8")
