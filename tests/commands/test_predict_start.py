import os
import subprocess
import sys

from predict_command import files

from krigbench.commands.progress import COMPILING, notice_of_compiling
from krigbench.numerics.compiled.jit import kernel

SCRIPT = """
import sys
from krigbench.cli import app
app(standalone_mode=False)
print(sorted({"numba", "pandas", "rich", "scipy.optimize"} & sys.modules.keys()))
import pyarrow
print(type(pyarrow.table({"a": [1]}).to_pandas()).__name__)
"""


def test_only_the_first_small_job_says_that_it_compiles_and_none_imports_what_is_slow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-c", SCRIPT, "predict", "--method", "vecchia", *files()]
    environment = os.environ | {"KRIGBENCH_CACHE": str(tmp_path / "cache")}
    for notices in 1, 0:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        assert done.stderr.count(COMPILING) == notices
        assert done.stdout.splitlines()[-2:] == ["[]", "DataFrame"]


def successor(number):
    return number + 1


def test_numbas_kernels_are_announced_once_too(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("krigbench.numerics.compiled.jit.cache_folder", lambda module: tmp_path)
    for notices in 1, 0:
        with notice_of_compiling():
            assert [kernel(successor)(each) for each in (1, 1.5)] == [2, 2.5]
        assert capsys.readouterr().err.count(COMPILING) == notices
