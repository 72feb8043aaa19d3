"""A real run of the demo with two methods: every study, from the data to the site."""

import json
import re

import pandas as pd
import pytest
from project import ROOT, config, snakemake

from krigbench.data.files import read_record
from krigbench.reporting.publish import publish
from krigbench.reporting.results import StudyResults
from krigbench.reporting.site.checks import site_problems

pytestmark = pytest.mark.xdist_group("frk")
ARGUMENTS = "demo", "--config", "methods=frk,rbk"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, snakemake(folder, *ARGUMENTS)


@pytest.mark.parametrize("study", config().studies)
def test_each_study_is_scored_labelled_and_printed(finished, study):
    folder, printed = finished
    results = StudyResults(folder / "results/demo" / study)
    assert list(results.scores) == ["dataset", "method", "variant", "metric", "value"]
    assert results.scores["value"].notna().all()
    assert set(results.comparison["verdict"]) == {"not comparable"}
    for name, table in results.plan.tables.items():
        assert table.title in printed
        assert all(
            "DEMO" in label for label in pd.read_csv(results.folder / "tables" / f"{name}.csv")["data"]
        )
    assert "DEMO" in (results.folder / "README.md").read_text(encoding="utf-8")


def test_the_record_tells_how_the_fit_was_made(finished):
    record = read_record(finished[0] / "results/demo/heaton/fits/demo_elevation/frk/main.json")
    assert record["settings"]["trend"] == "linear"
    assert record["converged"] and record["parameters"] and record["versions"]["numpy"]
    assert (record["seed"], record["rows"]) == (0, 1050)
    assert min(record[key] for key in ("threads", "fit_seconds", "predict_seconds", "cpu_seconds")) > 0
    assert 50 < record["peak_mb"] < 2000


def test_the_site_has_its_files_and_its_mathematics(finished):
    site = finished[0] / "results/demo/site"
    assert site_problems(site) == []
    assert all((site / study / "index.html").exists() for study in config().studies)
    assert "<math" in (site / "methods/frk.html").read_text(encoding="utf-8")


def test_a_published_study_stands_alone(finished, tmp_path):
    publish(StudyResults(finished[0] / "results/demo/shin"), target := tmp_path / "shin", ROOT)
    for page in target.rglob("*.md"):
        for link in re.findall(r"\]\(([\w/]+\.\w+)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page, link)
    assert json.loads((target / "provenance.json").read_text())["fits"]["demo_elevation/frk/main"][
        "code_hash"
    ]


def test_a_rerun_does_nothing(finished):
    assert "Nothing to be done" in snakemake(finished[0], *ARGUMENTS)
