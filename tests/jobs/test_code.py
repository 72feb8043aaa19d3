"""A page is made again when any module that its notebook uses has changed."""

import pytest

from krigbench.fingerprint import code_hash
from krigbench.jobs.code import notebook_hash


@pytest.mark.parametrize(
    "line",
    [
        "from krigbench.papers.beyond import passages",
        "from krigbench.papers.beyond import (\n    tables,\n    passages as text,\n)",
        "from krigbench.papers.beyond.passages import say",
    ],
)
def test_a_notebook_depends_on_a_module_however_it_imports_it(tmp_path, line):
    (source := tmp_path / "page.py").write_text(f"# %%\n{line}\n")
    used = ["krigbench.reporting.notebooks", "krigbench.papers.beyond.passages"]
    package = ["krigbench.papers.beyond"] * ("beyond import" in line)
    assert notebook_hash(str(source)) == code_hash(*used, *package)
