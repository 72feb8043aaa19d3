"""`krigbench compare`, and a dataset added by config alone."""

import shlex
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from project import snakemake
from scipy import stats
from scipy.integrate import quad
from typer.testing import CliRunner

import krigbench
from krigbench.cli import app
from krigbench.commands.work_folder import WorkFolder, check_output
from krigbench.data import file_split
from krigbench.data.datasets import FileDataset
from krigbench.data.example import example_field
from krigbench.data.files import read_record, write_record
from krigbench.evaluation.scores import score
from krigbench.evaluation.standings import scores_after_exp
from krigbench.evaluation.supervision import failure_file
from krigbench.reporting.own_data.tables import as_csv

ODD = """=1+1 <b>{z}</b> $\\x$ "a'/b"""
FIELD = example_field((16, 12), variance=0.5, mean=2.0)


def write(path, coords=FIELD.coords, values=FIELD.values, name="zinc"):
    pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], name: values}).to_csv(path, index=False)
    return path


def compare(*arguments, succeeds=True):
    done = CliRunner().invoke(app, ["compare", *map(str, arguments)], catch_exceptions=False)
    assert (done.exit_code == 0) == succeeds, done.output
    return done.output


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [link for key, link in attrs if key in {"src", "href"}]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_report_has_the_librarys_scores_every_reason_and_names_as_text(tmp_path):
    # Off the grid, which gapfill finds out only in its job.
    sites, report = FIELD.sites + 0.02, tmp_path / "it's {a} report"
    data = write(tmp_path / "<i>{obs} 'a'.csv", values=np.exp(FIELD.values), name=ODD)
    test = write(tmp_path / "test.csv", sites, np.exp(FIELD.truth), ODD)
    report.mkdir()
    (report / "notes.txt").write_text("mine")
    options = ["--value", ODD, "--transform", "log", "--methods", "exact,gapfill"]
    compare(data, "--test", test, *options, "-o", report)

    ranking = pd.read_csv(report / "ranking.csv", index_col="method")
    direct = krigbench.method("exact", transform="log").fit(FIELD.coords, np.exp(FIELD.values)).predict(sites)
    expected = score(FIELD.truth, direct.logarithm.mean, direct.logarithm.sd)
    expected["mae_original"] = np.abs(direct.mean - np.exp(FIELD.truth)).mean()
    assert ranking.loc["exact", list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert ranking.loc["exact", "rmse_lower"] < expected["rmse"] < ranking.loc["exact", "rmse_upper"]
    assert ranking["status"].to_dict() == {"exact": "finished", "gapfill": "declined"}
    assert "lies between" in ranking.loc["gapfill", "note"]

    page = Page(report / "index.html")
    assert not page.tags & {"b", "i", "script", "link"}
    assert f"Which method predicts {ODD} in {data.name}?" in page.texts
    assert ranking.loc["gapfill", "note"] in page.texts
    # On a busy machine there is no plot of the times.
    assert len(page.links) == 5 - ranking.loc["exact", "waited"]
    assert all(link.startswith("data:image/png") for link in page.links)
    command = shlex.split(next(text for text in page.texts if text.startswith("krigbench predict")))
    assert {str(data), ODD} <= set(command)
    assert (report / "notes.txt").read_text() == "mine"
    shutil.rmtree(report / "work")
    check_output(report, [data])


def test_a_dataset_is_added_by_config_alone_and_an_edit_refits_it(tmp_path):
    data = write(tmp_path / "my {obs}.csv")
    (tmp_path / "config/studies").mkdir(parents=True)
    (tmp_path / "config/datasets.yaml").write_text('soil: {kind: file, path: "my {obs}.csv", folds: 2}')
    study = "{title: Soil, tables: {scores: {title: Scores, datasets: [soil]}}, runs: [{method: edw}]}"
    (tmp_path / "config/studies/mine.yaml").write_text(study)
    target = "results/mine/scores/soil-2/edw/main.json"
    snakemake(tmp_path, target)
    assert 0 < read_record(tmp_path / target)["rmse"] < 1.5 * FIELD.values.std()
    write(data, values=FIELD.values + 1)
    planned = snakemake(tmp_path, "mine", "--dry-run")
    assert planned.count("rule fit_edw") == 1 and "Params have changed" in planned


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "obs.csv"], "obs.csv is a file"),
        (["-o", "site"], "index.html exists, and is not from krigbench compare"),
        (["-o", "project"], "work exists, and is not from krigbench compare"),
        (["-o", ".", "--test", "ranking.csv"], "ranking.csv is an input"),
        (["-o", "new", "--methods", "vechia"], "did you mean 'vecchia'"),
        (["-o", "new", "--methods", "gapfill", "--covariates", "x"], "gapfill cannot use covariates"),
        (["-o", "new", "--folds", "1"], "--folds: "),
        (["-o", "new", "--budget", "nan"], "--budget: "),
        (["-o", "new", "--rank-by", "r2"], "--rank-by: "),
        (["-o", "new", "--test", "obs.csv", "--split", "gaps"], "either test, or folds"),
        (["-o", "new", "--transform", "log"], "has no logarithm"),
    ],
)
def test_a_refusal_is_one_line_and_changes_no_file(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    for name in ("obs.csv", "ranking.csv", "site/index.html", "project/work/results/data/mine.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(tmp_path / name, values=FIELD.values - 2)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    error = compare("obs.csv", *arguments, succeeds=False).splitlines()[-1]
    assert error.startswith("Error: ") and cause in error
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def prepared(folder, budget=10.0, **keys):
    dataset = FileDataset(kind="file", path=str(folder / "obs.csv"), **keys)
    work = WorkFolder(folder / "work", dataset, {"edw": {}}, budget)
    with work.claimed():
        work.prepare(*file_split.read(dataset))
    return work


def with_results(work):
    for path in work.files_of("fits", "edw") + work.files_of("scores", "edw"):
        write_record(path, {"fit_seconds": 4, "predict_seconds": 1, "warnings": []})


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"folds": 2}, {"split": "random"}, {"geometry": "sphere"}, {}]
)
def test_results_outlive_a_new_budget_but_no_change_of_data_or_folds(tmp_path, change):
    write(tmp_path / "obs.csv")
    with_results(prepared(tmp_path))
    assert prepared(tmp_path, budget=20).outcome("edw").status == "finished"
    assert prepared(tmp_path, budget=2).outcome("edw").status == "out of time"
    if not change:
        write(tmp_path / "obs.csv", values=np.r_[FIELD.values[:-1], 7])
    prepared(tmp_path, **change)
    assert not list(tmp_path.rglob("main.json"))


@pytest.mark.parametrize(
    ("status", "budget", "again"),
    [("out of time", 10, False), ("out of time", 11, True), ("killed", 10, True)],
)
def test_a_failure_is_tried_again_where_it_could_pass(tmp_path, status, budget, again):
    write(tmp_path / "obs.csv")
    log = prepared(tmp_path).files_of("logs/fit", "edw", "log")[1]
    write_record(failure_file(log), {"status": status, "reason": "", "time_limit": 10})
    assert (prepared(tmp_path, budget).failure("edw") is None) == again


@pytest.mark.parametrize(("observed", "mean", "sd"), [(3.0, 0.5, 0.8), (0.2, 1.0, 0.3)])
def test_the_crps_in_original_units_is_its_integral(observed, mean, sd):
    law = stats.lognorm(sd, scale=np.exp(mean))
    integral = (
        quad(lambda v: law.cdf(v) ** 2, 0, observed)[0] + quad(lambda v: law.sf(v) ** 2, observed, np.inf)[0]
    )
    found = scores_after_exp(np.log([observed]), krigbench.Prediction(np.array([mean]), np.array([sd])))
    assert found["crps_original"] == pytest.approx(integral)


def test_a_note_is_no_formula():
    assert as_csv(pd.DataFrame({"note": ["=1+1", "plain"]})).split() == ["note", "'=1+1", "plain"]


@pytest.mark.slow
def test_a_rerun_fits_only_what_is_new(tmp_path):
    data, report = write(tmp_path / "obs.csv"), tmp_path / "report"

    def run(*more, **options):
        printed = compare(data, "--folds", 2, "-o", report, "--methods", *more, **options)
        fits = {path: path.stat().st_mtime_ns for path in report.glob("work/results/own/fits/*/edw/*")}
        return printed, fits, pd.read_csv(report / "ranking.csv", index_col="method")

    printed, fits, ranking = run("edw", "--budget", 1e-4, succeeds=False)
    assert "no method finished" in printed and ranking.loc["edw", "status"] == "out of time"
    assert len(list(report.rglob("*.failure.json"))) == 1
    _, fits, ranking = run("edw")
    _, kept, more = run("edw,exact")
    assert kept == fits and len(fits) == 4 and list(more["rank"]) == [1, 2]
    write(data, values=10 * FIELD.values)
    assert run("edw")[2].loc["edw", "rmse"] == pytest.approx(10 * ranking.loc["edw", "rmse"], rel=1e-3)
