"""What a user stored with a release opens, whole."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from releases import RELEASES, unpack
from typer.testing import CliRunner

from krigbench.cli import app
from krigbench.data import files
from krigbench.evaluation.comparison import gather_scores
from krigbench.evaluation.scoring import score_run
from krigbench.evaluation.standings import Outcome, gather
from krigbench.papers.rbk.claims import measure_simulation, read_design
from krigbench.reporting.results import StudyResults
from krigbench.reporting.tables import summary

pytestmark = pytest.mark.xdist_group("exact")
SCORES = ["rank", "mae", "rmse", "crps", "int", "cvg", "rmse_lower", "rmse_upper"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return unpack(request.param, tmp_path)


def assert_same_ranking(found, expected):
    found, expected = (table.set_index("method")[SCORES].astype(float) for table in (found, expected))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)


def test_every_table_and_record_is_read_whole(stored):
    tables, records = list(stored.rglob("*.parquet")), list(stored.rglob("*.json"))
    assert tables and records
    for path in tables:
        np.testing.assert_equal(files.read_table(path), pq.read_table(path).to_pydict())
    for path in records:
        written = json.loads(path.read_text(encoding="utf-8"))
        assert {"format": written["format"], **files.read_record(path)} == written


def test_a_stored_fit_and_split_give_the_stored_score(stored):
    results = StudyResults(stored / "results/demo/shin")
    (run,) = results.plan.runs
    predictions, record = (results.root / run.fit_files(suffix)[0] for suffix in ("parquet", "json"))
    then = files.read_record(results.root / run.score_files()[0])
    now = score_run(results.root / "data" / run.dataset, predictions, predictions, record, run.scoring, then)
    assert now == pytest.approx(then)
    pd.testing.assert_frame_equal(gather_scores([run], results.root), results.scores, rtol=1e-4)
    assert run.title in summary(results.plan, results.comparison)


def test_a_stored_design_gives_the_stored_claims(stored):
    results = StudyResults(stored / "results/demo/rbk")
    then = files.read_record(results.folder / "claims.json")
    now = measure_simulation(read_design(results.plan.design, results.folder))
    assert now["identity_is_as_accurate"] == pytest.approx(then["identity_is_as_accurate"])
    assert now["best_bandwidth_few_knots"] == then["best_bandwidth_few_knots"]


def test_a_stored_comparison_gives_the_stored_ranking(stored):
    results = stored / "report/work/results"
    outcomes = {
        name: Outcome(
            "finished",
            [],
            *(sorted(results.glob(f"own/{part}/*/{name}/*.json")) for part in ("fits", "scores")),
        )
        for name in ("edw", "exact")
    }
    standings = gather(sorted(results.glob("data/*")), outcomes, "rmse", on_sphere=False, logs=False)
    assert_same_ranking(standings.table, pd.read_csv(stored / "report/ranking.csv"))


def test_the_same_command_carries_on_in_a_stored_comparison(stored, monkeypatch):
    monkeypatch.chdir(stored)
    then = pd.read_csv("report/ranking.csv").query("method == 'exact'").assign(rank=1)
    done = CliRunner().invoke(app, "compare obs.csv --methods exact --folds 2 -o report")
    assert done.exit_code == 0, done.output
    assert_same_ranking(pd.read_csv("report/ranking.csv"), then)
