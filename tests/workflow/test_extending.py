"""Carries out docs/extending.md in scratch folders, with the files that the page itself shows."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from examples import shown_files, write
from project import ROOT, snakemake

from krigbench.data.example import example_field
from krigbench.data.files import read_record
from krigbench.papers.heaton import figures as heaton
from krigbench.reporting.figures import generic
from krigbench.reporting.results import StudyResults

PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
SHOWN = shown_files(ROOT / "docs/extending.md")
PYTHON_METHOD = "src/krigbench/methods/nearest.py", "workflow/rules/methods/nearest.smk"
STUDY = "config/studies/mine.yaml"


def texts(figure):
    return {text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))}


def test_a_python_method_takes_under_40_lines():
    assert sum(len(SHOWN[name].splitlines()) for name in PYTHON_METHOD) < 40


def test_a_python_method_joins_a_study_that_is_only_config(tmp_path):
    write(tmp_path, SHOWN, *PYTHON_METHOD, STUDY)
    with (tmp_path / STUDY).open("a") as study:
        study.write(f"  {re.search('Add `(.*?)` under `runs`', PAGE)[1]}\n")
    config = "--config", "methods=nearest"

    assert "Nearest neighbours" in snakemake(tmp_path, "mine", *config)
    results = StudyResults(tmp_path / "results/mine")
    table = pd.read_csv(results.folder / "tables/scores.csv").set_index("method")
    assert not table.filter(like="published").size
    assert 0 < table.loc["nearest", "rmse"] < results.observed("demo_elevation", "truth")[1].std()
    assert all("Nearest neighbours" in texts(draw(results)) for draw in generic.FIGURES.values())
    page = (results.folder / "README.md").read_text(encoding="utf-8")
    assert "Nearest neighbours" in page and "figures/scores.png" in page and "figures/maps.png" in page

    snakemake(tmp_path, "mine", "--report", "report.html", *config)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(caption in report for caption in ("Scores under the clouds", *results.plan.figures.values()))


def krigbench(folder, *arguments, status=0):
    command = [Path(sys.executable).with_name("krigbench"), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_a_python_method_is_compared_and_an_edit_refits_it(tmp_path):
    write(folder := tmp_path / "my work", SHOWN, PYTHON_METHOD[0])
    field = example_field((16, 12))
    pd.DataFrame(field.coords, columns=["x", "y"]).assign(z=field.values).to_csv(
        folder / "a.csv", index=False
    )
    arguments = "compare", "a.csv", "--test", "a.csv", "--methods", "nearest", "-o", "../report"
    assert f"write {PYTHON_METHOD[1]}" in krigbench(folder, *arguments, status=1)
    write(folder, SHOWN, PYTHON_METHOD[1])
    errors = []
    for neighbors in (12, 3):
        (folder / PYTHON_METHOD[0]).write_text(SHOWN[PYTHON_METHOD[0]].replace("(12,", f"({neighbors},"))
        shutil.rmtree(folder / "src/krigbench/methods/__pycache__", ignore_errors=True)
        krigbench(folder, *arguments)
        errors += list(pd.read_csv(tmp_path / "report/ranking.csv")["rmse"])
    assert 0 < errors[1] < errors[0] < field.values.std()


def test_a_python_method_keeps_the_contract_and_a_broken_one_is_caught(tmp_path):
    assert "there is no method in src/krigbench/methods" in krigbench(tmp_path, "test", status=1)
    module = SHOWN[PYTHON_METHOD[0]]
    files = {"nearest": module, "overconfident": module.replace("spread, spread", "0 * spread, 1e-4")}
    write(tmp_path / "src/krigbench/methods", {f"{name}.py": text for name, text in files.items()})
    printed = krigbench(tmp_path, "test", status=1)
    failed = re.findall(r"(?m)^FAILED \S+::(\S+)", printed)
    assert "test_accuracy_and_coverage_on_a_simulated_field[overconfident]" in failed
    assert not [name for name in failed if "nearest" in name] and re.search(r"\d\d passed", printed)


def test_gstat_enters_the_competition_from_a_working_folder(tmp_path):
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    if subprocess.run(["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'gstat')))"]).returncode:
        pytest.skip("R's package gstat is not installed")
    folder = tmp_path / "my work"
    rule, script = "workflow/rules/methods/gstat.smk", "workflow/rules/methods/gstat.R"
    write(folder, SHOWN, rule, script, "config/studies/heaton.yaml")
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
    write(tmp_path, SHOWN, "config/studies/heaton.yaml", "workflow/rules/methods/gstat.smk")
    (tmp_path / "workflow/rules/methods/gstat.smk").write_text(rule)
    script = tmp_path / "workflow/rules/methods/level.sh"
    target = "results/demo/heaton/fits/demo_simulated/gstat/main.json"
    script.write_text('sed "1s/x/mean/" "$2" > "$3"')
    snakemake(tmp_path, target)
    script.write_text('sed "1s/x/mean/; 2d" "$2" > "$3"')
    printed = snakemake(tmp_path, target, succeeds=False)
    assert "predictions.csv has 449 rows, but there are 450 sites" in printed
