"""Carries out docs/extending.md in scratch folders, with the files that the page itself shows."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from project import ROOT, snakemake

from krigbench.data.files import read_record
from krigbench.papers.heaton import figures as heaton
from krigbench.reporting.figures import generic
from krigbench.reporting.results import StudyResults

PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
SHOWN = dict(re.findall(r"(?ms)^`([\w/.]+)`:\n\n```\w+\n(.*?)^```$", PAGE))
PYTHON_METHOD = "src/krigbench/methods/nearest.py", "workflow/rules/methods/nearest.smk"
STUDY = "config/studies/mine.yaml"


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(SHOWN[name], encoding="utf-8")


def texts(figure):
    return {text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))}


def test_a_python_method_takes_under_40_lines():
    assert sum(len(SHOWN[name].splitlines()) for name in PYTHON_METHOD) < 40


def test_a_python_method_joins_a_study_that_is_only_config(tmp_path):
    for part in ("src", "workflow", "config", "notebooks"):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / file, tmp_path)
    write(tmp_path, *PYTHON_METHOD, STUDY)
    with (tmp_path / STUDY).open("a") as study:
        study.write(f"  {re.search('Add `(.*?)` under `runs`', PAGE)[1]}\n")
    config = "--config", "methods=nearest"

    assert "Nearest neighbours" in snakemake(tmp_path, "mine", *config, project=tmp_path)
    results = StudyResults(tmp_path / "results/mine")
    table = pd.read_csv(results.folder / "tables/scores.csv").set_index("method")
    assert not table.filter(like="published").size
    assert 0 < table.loc["nearest", "rmse"] < results.observed("demo_elevation", "truth")[1].std()
    assert all("Nearest neighbours" in texts(draw(results)) for draw in generic.FIGURES.values())
    page = (results.folder / "README.md").read_text(encoding="utf-8")
    assert "Nearest neighbours" in page and "figures/scores.png" in page and "figures/maps.png" in page

    snakemake(tmp_path, "mine", "--report", "report.html", *config, project=tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(caption in report for caption in ("Scores under the clouds", *results.plan.figures.values()))


def test_gstat_enters_the_competition_from_a_working_folder(tmp_path):
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    if subprocess.run(["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'gstat')))"]).returncode:
        pytest.skip("R's package gstat is not installed")
    folder = tmp_path / "my work"
    rule, script = "workflow/rules/methods/gstat.smk", "workflow/rules/methods/gstat.R"
    write(folder, rule, script, "config/studies/heaton.yaml")
    arguments = "results/demo/heaton/tables/summary.txt", "--config", "methods=gstat"

    assert "gstat" in snakemake(folder, *arguments)
    results = StudyResults(folder / "results/demo/heaton")
    scores = results.main_scores("demo_simulated").loc["gstat"]
    # The field is drawn from the model that gstat fits.
    assert scores["rmse"] < results.observed("demo_simulated", "truth")[1].std()
    assert 0.8 < scores["cvg"] <= 1
    record = read_record(results.folder / "fits/demo_simulated/gstat/main.json")
    assert record["command"] == ["Rscript", "gstat.R"]
    assert record["fit_seconds"] > 0 and record["cpu_seconds"] > 0 and 30 < record["peak_mb"] < 600
    assert all("gstat" in texts(heaton.FIGURES[name](results)) for name in ("figure2", "satellite_sd"))


@pytest.mark.slow
def test_an_edit_to_a_program_refits_and_a_short_answer_is_refused(tmp_path):
    rule = SHOWN["workflow/rules/methods/gstat.smk"].replace('"Rscript", "gstat.R"', '"sh", "level.sh"')
    write(tmp_path, "config/studies/heaton.yaml", "workflow/rules/methods/gstat.smk")
    (tmp_path / "workflow/rules/methods/gstat.smk").write_text(rule)
    script = tmp_path / "workflow/rules/methods/level.sh"
    target = "results/demo/heaton/fits/demo_simulated/gstat/main.json"
    script.write_text('sed "1s/x/mean/" "$2" > "$3"')
    snakemake(tmp_path, target)
    script.write_text('sed "1s/x/mean/; 2d" "$2" > "$3"')
    printed = snakemake(tmp_path, target, succeeds=False)
    assert "predictions.csv has 449 rows, but there are 450 sites" in printed
