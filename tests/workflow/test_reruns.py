"""What reruns after an edit or a failure, in a working folder with two methods of its own."""

import pandas as pd
import pytest
from examples import write
from project import snakemake

pytestmark = pytest.mark.xdist_group("reruns")

METHOD = """
import numpy as np
from krigbench import Method, Prediction, Settings


class Flat(Method[Settings]):
    title = "Flat"

    def _fit(self, data):
        return {"level": float(np.%s(data.values))}

    def _predict(self, sites):
        return Prediction.gaussian(np.full(len(sites), self.parameters["level"]), np.ones(len(sites)), 1.0)
"""
RULE = """
use rule fit as fit_{0} with:
    wildcard_constraints:
        method="{0}",
    resources:
        mem_mb=400,
"""
TARGET = "results/demo/shin/comparison.csv"


def test_reruns_follow_edits_and_a_failure_spares_the_rest(tmp_path):
    (project := tmp_path / "my work").mkdir()
    study = "runs: [{method: mean}, {method: median}]"
    write(project, {"config/studies/shin.yaml": study})
    for name in ("mean", "median"):
        write(
            project,
            {
                f"src/krigbench/methods/{name}.py": METHOD % name,
                f"workflow/rules/methods/{name}.smk": RULE.format(name),
            },
        )

    def run(**options):
        return snakemake(project, TARGET, "-k", "--config", "methods=mean,median", **options)

    run()
    first = pd.read_csv(project / TARGET)
    assert set(first["method"]) == {"mean", "median"}
    assert "Nothing to be done" in run()

    # It still passes its small compiling fit, and fails only on the study's data.
    breaks = METHOD.replace("return {", "assert len(data) < 500, 'broke down'\n        return {")
    (project / "src/krigbench/methods/median.py").write_text(breaks % "median")
    printed = run(succeeds=False)
    assert "fit_median: AssertionError: broke down" in printed
    assert "fit_mean" not in printed
    salvaged = pd.read_csv(project / "results/demo/shin/comparison.partial.csv")
    pd.testing.assert_frame_equal(salvaged, first[first["method"] == "mean"])
    assert not list((project / "results/demo/shin/fits/demo_elevation/median").glob("*"))
