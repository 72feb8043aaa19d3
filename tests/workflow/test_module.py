"""The workflow as a module of another."""

import pandas as pd
from examples import shown_files, write
from project import ROOT, snakemake


def test_another_workflow_renames_our_rules_and_uses_their_results(tmp_path):
    snakefile = shown_files(ROOT / "config/README.md")["Snakefile"]
    write(tmp_path, {"Snakefile": snakefile.replace("path/to/krigbench", str(ROOT))})
    printed = snakemake(tmp_path, project=tmp_path)
    assert "krigbench_fit_frk" in printed
    assert set(pd.read_csv(tmp_path / "my_scores.csv")["method"]) == {"frk"}
