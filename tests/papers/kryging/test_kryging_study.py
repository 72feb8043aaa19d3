"""Study kryging's config, and its findings on made-up scores."""

from project import ROOT, config

from krigbench.data import files
from krigbench.evaluation import comparison
from krigbench.papers.kryging import findings, passages
from krigbench.reporting.results import StudyResults
from krigbench.studies.expand import plan_study

RMSE = {"profile": 2.0, "as_run": 2.0, "linear_mean": 1.8, "constant_mean": 1.9, "main": 1.5}


def write_study(root, forms=tuple(RMSE), start_coverage=0.9, methods=("kryging",)):
    plan = plan_study(config(), "kryging")
    runs = [
        run.model_copy(update={"instances": run.instances[:1]})
        for run in plan.own_runs
        if run.method in methods and run.form in forms and run.dataset in {"grid100", "satellite"}
    ]
    for run in runs:
        moved = run.form == "profile"
        parameters = {"variance": 3, "range": 0.0707 * (1.07 if moved else 1), "nugget": 0.3}
        scores = {
            "rmse": RMSE[run.form],
            "cvg": start_coverage if run.form == "as_run" else 0.9,
            "range_error": 0.1 - parameters["range"],
        }
        record = {"parameters": parameters | {"iterations": 400, "gradient_norm": 4000}}
        files.write_record(root / run.fit_files("json")[0], record)
        files.write_record(root / run.score_files()[0], scores)
    plan, folder = plan.model_copy(update={"runs": runs}), root / "kryging"
    scores = comparison.gather_scores(runs, root)
    published = comparison.read_published(ROOT / "config/published/kryging.csv")
    files.write_record(folder / "study.json", plan.model_dump(mode="json"))
    comparison.write_csv(folder / "scores.csv", scores)
    comparison.write_csv(folder / "comparison.csv", comparison.compare(plan, scores, published))
    return StudyResults(folder)


def test_only_the_papers_estimator_is_called_kryging_and_counted():
    for run in (run for run in plan_study(config(), "kryging").own_runs if run.method == "kryging"):
        estimator = run.settings.get("estimator", "vecchia")
        assert (run.title == "Kryging") == (estimator != "vecchia")
        assert run.counts_as != "estimated" or estimator == "profile"


def test_the_findings_follow_the_scores_and_keep_to_one_trend(tmp_path):
    results = write_study(tmp_path)
    counted, satellite = findings.headlines(results)
    moved = findings.stays_near_start(results)
    assert "profile" in counted and "main" not in counted
    assert "more than 7.0%" in moved and "-25.0% on average" in findings.simulated_gain(results)
    assert "2.00 to 1.90 when both have a constant" in satellite
    assert "1.80 to 1.50 when both have a linear" in satellite and "2.00 to 1.50" not in satellite
    assert "as_run stands for Kryging" in findings.stands_in(results)
    errors = findings.range_errors(results)
    assert "2 of the 4 cells of Table 6" in errors and "k = 50" not in errors
    assert (
        "k = 200, the paper has 0.02 and the distance is 0.029; after its steps, profile has 0.024" in errors
    )


def test_the_answer_sets_the_papers_method_against_spde(tmp_path):
    answer, counted, _ = findings.headlines(write_study(tmp_path, methods=("kryging", "spde")))
    assert "33.3% above SPDE's" in answer and "cover 90%" in answer
    assert "variants main of SPDE and profile of Kryging" in counted


def test_the_start_does_not_stand_for_an_estimator_that_moves_the_scores(tmp_path):
    assert "not a close stand-in" in findings.stands_in(write_study(tmp_path, start_coverage=0.92))


def test_findings_need_no_particular_run(tmp_path):
    results = write_study(tmp_path, ["main"])
    assert findings.headlines(results) == []
    for passage in (passages.movement, passages.gains, passages.range_errors):
        assert passage(results).data == passages.NOT_RUN
