"""The demo is hundreds of small jobs, so its time is mostly that of starting them."""

import subprocess
import sys

ROUND_TRIP = """
import sys, numpy
from krigbench.data import files
from krigbench.evaluation import scoring
files.write_table("table.parquet", {"x": numpy.arange(3.0)})
files.read_table("table.parquet")
print(*sys.modules)
from krigbench.evaluation import fitting, supervision
print(*sys.modules)
"""


def test_fits_and_scores_load_no_library_that_they_do_not_use(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", ROUND_TRIP], cwd=tmp_path, text=True)
    scoring, fitting = (set(line.split()) for line in printed.splitlines())
    assert not scoring & {"numba", "scipy"}
    assert not fitting & {"pandas", "matplotlib", "pyarrow.compute"}
