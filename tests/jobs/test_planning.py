"""What the rules are told, without Snakemake."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from examples import write
from project import ROOT

from krigbench.jobs import code, resources
from krigbench.jobs.homes import Homes
from krigbench.jobs.planning import Planning
from krigbench.jobs.reports import ReportFiles
from krigbench.studies.load import load_config

FIT = SimpleNamespace(root="results", study="heaton", dataset="satellite", method="nngp", variant="main")


@pytest.fixture
def planned(monkeypatch):
    monkeypatch.delenv("KRIGBENCH_DATA_MIRROR", raising=False)
    return lambda **options: Planning(load_config(ROOT / "config", {"replicates": 2} | options))


def test_a_resource_follows_the_size_the_settings_and_the_attempt(planned):
    planning = planned()
    memory = resources.scaled(planning, lambda n, settings, threads: n / 1000 + settings.neighbors * threads)
    neighbors = planning.run_of(FIT).settings["neighbors"]
    assert [memory(FIT, 2, attempt) for attempt in (1, 3)] == [106 + 2 * neighbors, 318 + 6 * neighbors]
    assert [resources.threads_for(planning, most, 50_000)(FIT) for most in (2, 8)] == [2, 3]


def test_a_supplied_file_takes_the_place_of_the_stand_in(planned, tmp_path):
    region = SimpleNamespace(dataset="region1")
    assert planned().sources_of(region) == list(planned().checksums_of(region)) != []
    (archive := tmp_path / "airs.zip").touch()
    planning = planned(airs_zip=str(archive))
    assert (planning.sources_of(region), planning.checksums_of(region)) == ([str(archive)], {})
    assert planning.plans["results", "bradley"].data == "published"
    assert planning.sources_of(FIT) == ["results/downloads/AllSatelliteTemps.RData"]


def test_more_replicates_leave_the_recipe_of_an_earlier_one(planned):
    second = SimpleNamespace(dataset="grid100-2")
    assert planned().recipe_of(second) == planned(replicates=9).recipe_of(second)


def test_the_working_folder_is_laid_over_the_project(planned, tmp_path):
    write(
        tmp_path,
        dict.fromkeys(["workflow/rules/rbk.smk", "workflow/rules/._x.smk", "config/published/shin.csv"], ""),
    )
    homes = Homes(ROOT, tmp_path)
    rules = homes.rule_files("workflow/rules")
    assert [rules[name].is_relative_to(tmp_path) for name in ("rbk", "fit")] == [True, False]
    assert "._x" not in rules
    assert homes.published("shin") == [str(tmp_path / "config/published/shin.csv")]
    assert homes.notebook("studies", "mine") == str(ROOT / "notebooks/any_study.py")
    reports = ReportFiles(planned(), homes, {"rbk": lambda root: [f"{root}/more.csv"]})
    assert {"results/more.csv", "results/rbk/design/smoothness0.5/replicate2.parquet"} < {
        *reports.for_figures("results", "rbk")
    }


def test_a_program_is_found_beside_its_rule_and_hashed(tmp_path):
    write(tmp_path, {"fit.R": "1"})
    first = code.outside_program(tmp_path, "Rscript", "fit.R", 3, "x" * 5000)
    assert first["command"] == ["Rscript", str(tmp_path / "fit.R"), "3", "x" * 5000]
    write(tmp_path, {"fit.R": "2"})
    assert code.outside_program(tmp_path, "Rscript", "fit.R")["code_hash"] != first["code_hash"]


def test_a_called_function_gets_what_it_asks_for(monkeypatch):
    asked = []
    monkeypatch.setattr(code, "job", lambda one, many, seed: asked.extend([one, many, seed]), raising=False)
    code.call("krigbench.jobs.code:job", {"one": "a", "many": ["b"], "unused": "c"}, {"seed": 3, "root": "r"})
    assert asked == [Path("a"), [Path("b")], 3]
