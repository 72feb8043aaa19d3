"""The checkout, its config, and Snakemake run on it as a user would."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from krigbench.studies.load import load_config

ROOT = Path(__file__).parent.parent


@cache
def config():
    return load_config(ROOT / "config")


def snakemake(folder, *arguments, project=ROOT, succeeds=True, **variables):
    """Run with `folder` as the working directory, and return all that was printed."""
    # The mirror defaults to a folder with no files in it, so that the user's own cannot change a test.
    environment = os.environ | {"KRIGBENCH_DATA_MIRROR": str(folder), "PYTHONPATH": str(project / "src")}
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-s", project / "Snakefile", "--cores", "2", *arguments],
        cwd=folder,
        env=environment | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout
