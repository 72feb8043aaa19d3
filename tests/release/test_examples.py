"""The files that a release's docs/extending.md shows, as they stood."""

import os

import pandas as pd
from examples import shown_files, write
from project import snakemake
from releases import each_release
from running import copy_checkout

from krigbench.data.files import read_record

# Stands in for R, and gives each site's x as its mean.
RSCRIPT = '#!/bin/sh\ntest -f "$1" && sed "1s/x/mean/" "$3" > "$4"\n'
# With the names that the release's own rule files had at hand, and hooks of its own.
OWN_RULES = """
EXTRA_INPUTS["mine"] = lambda root: [f"{root}/mine/count.txt"]

rule count:
    output: f"{FULL}/mine/count.txt"
    params: code=code_hash("krigbench.evaluation.scores"), runs=len(PLANS[FULL, "mine"].runs)
    resources: mem_mb=min(100, machine_bytes())
    conda: ENVIRONMENT
    run:
        assert (PROJECT / "Snakefile").exists() and DEMO and CONFIG.studies["mine"] and method_names()
        Path(output[0]).write_text(str(params.runs))

onstart:
    Path("started").touch()
"""
FIGURES = """
from matplotlib.figure import Figure

FIGURES = {"blank": lambda results: Figure().subplots().figure}
"""


@each_release
def test_a_study_a_program_a_method_and_rules_of_the_users_own(release, tmp_path):
    shown = shown_files(release / "extending.md")
    shown["config/studies/mine.yaml"] += "  - method: nearest\nfigures: {blank: Nothing}\n"
    shown["workflow/rules/mine.smk"] = OWN_RULES
    shown["src/krigbench/reporting/figures/mine.py"] = FIGURES
    project, folder = copy_checkout(tmp_path / "checkout"), tmp_path / "work"
    for name in shown:
        write(project if name.startswith("src") or "nearest" in name else folder, shown, name)
    write(tmp_path, {"bin/Rscript": RSCRIPT}, "bin/Rscript")
    (tmp_path / "bin/Rscript").chmod(0o755)

    fit = "results/demo/heaton/fits/demo_simulated/gstat/main.json"
    arguments = "results/mine/figures/blank.png", fit, "--config", "methods=edw,nearest,gstat"
    snakemake(folder, *arguments, project=project, PATH=f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    assert set(pd.read_csv(folder / "results/mine/scores.csv")["method"]) == {"edw", "nearest"}
    assert (folder / "results/mine/count.txt").read_text() == "2" and (folder / "started").exists()
    assert read_record(folder / fit)["command"] == ["Rscript", "gstat.R"]
