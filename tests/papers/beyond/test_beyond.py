"""Study beyond's config, and its findings on made-up predictions whose order is known."""

import numpy as np
import pandas as pd
import pytest
from project import ROOT, config

from krigbench.data import files
from krigbench.evaluation import comparison
from krigbench.evaluation.scores import score
from krigbench.papers.beyond import findings, passages, tables
from krigbench.prediction import Prediction
from krigbench.reporting.results import StudyResults
from krigbench.studies.expand import plan_study

pytestmark = pytest.mark.xdist_group("beyond")
PUBLISHED = ROOT / "config" / "published"
DATASETS = ["satellite", "satellite_turned"]
# The size of each method's errors on each dataset.
ERRORS = {"auto": (1.25, 2.2), "vecchia": (2.5, 2.0), "spde": (3, 5), "nngp": (4, 4), "frk": (5, 3)}


def write_study(root, methods):
    plan = plan_study(config(), "beyond")
    runs = [plan.run(dataset, method, "main") for dataset in DATASETS for method in methods]
    plan = plan.model_copy(
        update={"runs": runs, "datasets": {name: plan.datasets[name] for name in DATASETS}}
    )
    x, y = np.indices((10, 10), dtype=float).reshape(2, -1)
    truth, rows = np.zeros(100), []
    for run in runs:
        size = ERRORS[run.method][DATASETS.index(run.dataset)]
        prediction = Prediction(size * (-1.0) ** x, np.full(100, size, float))
        files.write_predictions(root / run.fit_files("parquet")[0], prediction)
        scores = score(truth, prediction.mean, prediction.sd) | {"minutes": 1 / size}
        rows += [(run.dataset, run.method, "main", *item) for item in scores.items()]
    for dataset in DATASETS:
        files.write_table(root / "data" / dataset / "sites.parquet", {"x": x, "y": y})
        files.write_table(root / "data" / dataset / "truth.parquet", {"x": x, "y": y, "value": truth})
    scores, folder = pd.DataFrame(rows, columns=comparison.SCORE_COLUMNS), root / "beyond"
    files.write_record(folder / "study.json", plan.model_dump(mode="json"))
    comparison.write_csv(folder / "scores.csv", scores)
    published = comparison.read_published(PUBLISHED / "beyond.csv")
    comparison.write_csv(folder / "comparison.csv", comparison.compare(plan, scores, published))
    (root / "log.csv").write_text("dataset,method,purpose\nsatellite,auto,a\nsatellite,auto,b\nbcef,auto,a\n")
    tables.write_tables(StudyResults(folder), root / "log.csv")
    return StudyResults(folder)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("beyond"), ERRORS)


def test_changes_from_the_baseline_keep_their_sign_whichever_leads(results):
    changes = tables.changes(results).query("metric == 'rmse'").set_index("dataset")
    np.testing.assert_allclose(changes.loc[DATASETS, ["lower", "percent", "upper"]], [[-50] * 3, [10] * 3])


def test_the_verdict_words_follow_the_scores(results):
    papers, isotropic, certainty, stability = findings.headlines(results)
    assert "beats the best RMSE, CRPS and interval score, but not the best MAE" in papers
    assert "better on 1, worse on 1 and not distinguishable on 0" in isotropic
    assert "SPDE has the least CRPS" in certainty and "every other is behind it" in certainty
    assert "τ of -1.00" in stability and "SPDE under 1" in stability and "FRK under 1" in stability
    assert "**3**" in passages.scorings(results).data


def test_findings_need_no_particular_method(tmp_path):
    results = write_study(tmp_path, ["nngp"])
    assert findings.headlines(results) == []
    assert passages.changes(results).data == passages.intervals(results, "bcef").data == passages.NOT_RUN


def test_the_moved_masks_keep_the_settings_of_the_published_one():
    plan = plan_study(config(), "beyond")
    published = tables.entrants(plan, "satellite")
    for mask in tables.masks(plan)[1:]:
        moved = tables.entrants(plan, mask)
        assert set(published) - set(moved) == {"partition", "metakriging"}
        for method, run in moved.items():
            expected = {
                key: value for key, value in published[method].settings.items() if key != "omit_finest"
            }
            assert run.settings == expected, (mask, method)


def test_borrowed_published_scores_are_those_of_their_studies():
    lent = comparison.read_published(PUBLISHED / "heaton.csv") | {
        key: value
        for key, value in comparison.read_published(PUBLISHED / "kryging.csv").items()
        if key[0] == "table4"
    }
    borrowed = comparison.read_published(PUBLISHED / "beyond.csv")
    assert {key[1:]: value for key, value in borrowed.items()} == {
        key[1:]: value for key, value in lent.items()
    }
