"""Study beyond's config, and its findings on made-up predictions whose order is known."""

import numpy as np
import pytest
from project import ROOT, config

from krigbench.data import files
from krigbench.evaluation import comparison
from krigbench.evaluation.scores import score
from krigbench.papers.beyond import draws, findings, passages, tables
from krigbench.prediction import Prediction
from krigbench.reporting.results import StudyResults
from krigbench.studies.expand import plan_study

pytestmark = pytest.mark.xdist_group("beyond")
PUBLISHED = ROOT / "config" / "published"
DATASETS = ["satellite", "satellite_turned"]
# The size of each method's errors on each dataset. FRK's last draw is `LUCKY` times the others.
ERRORS = {"auto": (1.25, 2.2), "vecchia": (2.5, 2.0), "spde": (3, 5), "nngp": (4, 4), "frk": (5, 3)}
LUCKY = 0.7
KRYGING = {"Kryging": (4.5, 4.5), "Kryging + Vecchia (ours)": (1, 1)}


def write_study(root, errors):
    """`errors` is by method, or by title."""
    plan = plan_study(config(), "beyond")
    entered = [run for dataset in DATASETS for run in tables.entrants(plan, dataset).values()]
    runs = [
        run.model_copy(update={"draws": 3 if run.method == "frk" else 1})
        for run in entered
        if {run.method, run.title} & set(errors)
    ]
    plan = plan.model_copy(
        update={"runs": runs, "datasets": {name: plan.datasets[name] for name in DATASETS}}
    )
    x, y = np.indices((10, 10), dtype=float).reshape(2, -1)
    truth = np.zeros(100)
    for run in runs:
        usual = errors.get(run.title, errors.get(run.method))[DATASETS.index(run.dataset)]
        for draw in run.each_draw():
            size = usual * LUCKY if draw.variant.endswith("draw3") else usual
            prediction = Prediction(size * (-1.0) ** x, np.full(100, size, float))
            files.write_predictions(root / draw.fit_files("parquet")[0], prediction)
            scores = score(truth, prediction.mean, prediction.sd) | {"minutes": 1 / size}
            files.write_record(root / draw.score_files()[0], scores)
    for dataset in DATASETS:
        files.write_table(root / "data" / dataset / "sites.parquet", {"x": x, "y": y})
        files.write_table(root / "data" / dataset / "truth.parquet", {"x": x, "y": y, "value": truth})
    scores, folder = comparison.gather_scores(runs, root), root / "beyond"
    files.write_record(folder / "study.json", plan.model_dump(mode="json"))
    comparison.write_csv(folder / "scores.csv", scores)
    published = comparison.read_published(PUBLISHED / "beyond.csv")
    comparison.write_csv(folder / "comparison.csv", comparison.compare(plan, scores, published))
    (root / "log.csv").write_text("dataset,method,purpose\nsatellite,auto,a\nsatellite,auto,b\nbcef,auto,a\n")
    tables.write_tables(StudyResults(folder), root / "log.csv")
    return StudyResults(folder)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("beyond"), ERRORS | KRYGING)


def test_changes_from_the_baseline_keep_their_sign_whichever_leads(results):
    changes = tables.changes(results).query("metric == 'rmse'").set_index("dataset")
    np.testing.assert_allclose(changes.loc[DATASETS, ["lower", "percent", "upper"]], [[-50] * 3, [10] * 3])


def test_the_verdict_words_follow_the_scores(results):
    better, stability, *_ = findings.headlines(results)
    papers, isotropic = findings.against_papers(results), findings.against_isotropic(results)
    certainty = findings.certainty(results)
    assert "beats the best published score in 3 of the 4 measures" in better
    assert "beats the best RMSE, CRPS and interval score, but not the best MAE" in papers
    assert "better on 1, worse on 1 and not distinguishable on 0" in isotropic
    assert "SPDE has the least CRPS" in certainty and "every other is behind it" in certainty
    assert "SPDE under 1" in stability and "FRK under 1" in stability
    assert "**3**" in passages.scorings(results).data


def test_our_form_of_kryging_is_ranked_apart_from_the_papers_methods(results):
    for dataset in DATASETS:
        theirs, everyone = (
            list(tables.ranked(results, dataset, among)["name"]) for among in ("papers", "all")
        )
        assert set(theirs) == {"SPDE", "NNGP", "FRK", "Kryging"}
        assert everyone[0] == "Kryging + Vecchia (ours)"
    assert set(findings.timed_runs(results)["name"]) >= set(KRYGING)


def test_a_change_of_order_allows_for_the_draws(results):
    # FRK's lucky draw already beats NNGP and Kryging under the published mask, but not SPDE.
    assert "order of 5 of the 6 pairs of methods, and of 3 whichever" in findings.stability(results)
    assert "| 5 to 7 of 7 |" in passages.luck(results).data
    assert draws.could_lead(results, "satellite", ["NNGP", "Kryging", "FRK"]) == ["NNGP", "FRK"]


def test_findings_need_no_particular_method(tmp_path):
    results = write_study(tmp_path, {"nngp": (4, 4)})
    assert findings.headlines(results) == []
    assert passages.changes(results).data == passages.intervals(results, "bcef").data == passages.NOT_RUN


def test_the_moved_masks_keep_the_settings_of_the_published_one():
    plan = plan_study(config(), "beyond")
    published = tables.entrants(plan, "satellite")
    for mask in tables.masks(plan)[1:]:
        moved = tables.entrants(plan, mask)
        assert set(published) - set(moved) == {"Partition", "Metakriging"}
        for title, run in moved.items():
            model = published[title]
            expected = {key: value for key, value in model.settings.items() if key != "omit_finest"}
            assert (run.settings, run.draws, run.counts_as) == (expected, model.draws, model.counts_as), title


def test_no_entrant_hides_another_of_the_same_title():
    plan = plan_study(config(), "beyond")
    entered = [run for run in plan.runs if tables.is_entered(run) and run.case in tables.ENTERED_CASES]
    assert len(entered) == sum(len(tables.entrants(plan, dataset)) for dataset in plan.datasets)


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
