"""The study's tables, findings and figures, on made-up predictions whose scores are known."""

import numpy as np
import pytest
from project import config

from krigbench.data import files
from krigbench.data.split import Split
from krigbench.papers.suite import findings, passages, tables
from krigbench.papers.suite.standings import Standings
from krigbench.prediction import Prediction
from krigbench.reporting.figures.draw import draw_figures
from krigbench.reporting.results import StudyResults
from krigbench.studies.expand import plan_study

pytestmark = pytest.mark.xdist_group("suite")
TASKS = ["suite_meuse", "suite_meuse_covariates", "suite_argo_side", "suite_kaust_rough"]
# The size of each run's errors on each task. CRPS and RMSE are in proportion to it.
ERRORS = {
    ("auto", "main"): (0.25, 1, 1.28, 1.01),
    ("vecchia", "main"): (1, 1, 1, 1.1),
    ("frk", "main"): (0.5, 2, 50, 1.2),
    ("rbk", "main"): (0.25, 1, None, 1.01),
    ("vecchia", "true_covariance"): (None, None, None, 1),
    ("vecchia", "matern"): (None, None, None, 1.002),
}
FITTED = {"variance": 1.4, "range": 0.2, "smoothness": 0.7, "nugget": 0.01}
CANDIDATES = [
    FITTED | {"name": "plain", "weight": 0.3},
    FITTED | {"name": "two scales", "weight": 0.7, "second_scale": {}},
]


def write_study(root, methods):
    plan = plan_study(config(), "suite")
    runs = [run for run in plan.runs if run.dataset in TASKS and run.method in methods]
    plan = plan.model_copy(update={"runs": runs, "datasets": {task: plan.datasets[task] for task in TASKS}})
    coords, rng = np.indices((40, 20), dtype=float).reshape(2, -1).T, np.random.default_rng(0)
    held, values = coords[:, 0] >= 20, rng.uniform(0, 20, 800)
    # 95% of these errors lie within the interval.
    errors = rng.permutation(np.repeat([1.0, -3.0], [380, 20]))
    for task in TASKS:
        for instance in plan.datasets[task].instances:
            Split.of(coords, values - 10 * ("meuse" not in task), held).write(root / "data" / instance)
    for run in runs:
        size = ERRORS[run.method, run.variant][TASKS.index(run.dataset)]
        truth = values[held] - 10 * ("meuse" not in run.dataset)
        parameters = FITTED | {"standard_errors": {"range": 0.05}, "candidates": CANDIDATES}
        seconds = 6 if run.method == "auto" else 2
        record = {
            "fit_seconds": seconds,
            "predict_seconds": 0,
            "cpu_seconds": seconds,
            "parameters": parameters,
        }
        for path, beside in zip(run.fit_files("parquet"), run.fit_files("json"), strict=True):
            files.write_predictions(root / path, Prediction(truth + size * errors, np.full(400, float(size))))
            files.write_record(root / beside, record)
    files.write_record(root / "suite/study.json", plan.model_dump(mode="json"))
    recipes = {task: config().datasets[task].model_dump() for task in TASKS}
    tables.write_standings(root / "suite/study.json", recipes)
    return Standings(StudyResults(root / "suite"))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("suite"), {method for method, _ in ERRORS})


def test_folds_are_pooled_and_each_run_is_set_against_the_best_and_the_baseline(found):
    assert found.tasks["test_values"].tolist() == [1200, 1200, 400, 400]
    assert found.tasks["non_negative"].tolist() == [True, True, False, False]
    np.testing.assert_allclose(found.behind_best["vecchia"], [4, 1, 1, 1.1 / 1.01], rtol=1e-4)
    assert np.isnan(found.behind_best.at["suite_argo_side", "rbk"])
    np.testing.assert_allclose(found.auto["ratio_lower"], [0.25, 1, 1.28, 1.01 / 1.1], rtol=1e-4)
    assert found.by_family["auto"].to_dict() == pytest.approx({"Meuse zinc": 0.5, "Argo temperatures": 1.28})
    assert found.wide("rmse")["training_mean"].tolist() == pytest.approx([20 / 12**0.5] * 4, rel=0.05)


def test_the_answer_follows_the_scores(found):
    safest, baseline, mean = findings.headlines(found.results)
    assert "Of the 3 methods that take all 4 tasks, Auto is the safest" in safest
    assert "at most 1.28 times" in safest and "against 4.00 (Vecchia) to 50.00 (Bounded FRK" in safest
    assert "20.0% below" in baseline and "better on 2 of the 4 tasks and worse on 1" in baseline
    assert "on the one extrapolation task, and" in mean and "FRK" not in mean
    assert "for 3 times the CPU time" in baseline and "at most 3 times" in findings.cost_of_auto(found)


def test_each_target_is_judged_whichever_way_it_falls(found):
    every_task, gain, coverage, limits, truth = targets = findings.targets(found)
    assert [target.met for target in targets] == [False, True, True, False, False]
    assert "3 of the 4 tasks" in every_task.found and "Argo temperatures, one side (1.28)" in every_task.found
    assert "Meuse zinc (ratio 0.50), which gives all of the gain" in gain.found
    assert "Without it, the mean is 28.0% above" in gain.found
    assert "0.950 to 0.950" in coverage.found
    assert "2 such tasks" in limits.found and "Meuse zinc with covariates" in limits.found
    assert "KAUST rough (+1.00%)" in truth.found


def test_estimates_stand_beside_the_truth_unless_they_estimate_other_things(found):
    truth, vecchia, auto = passages.parameters(found).data.splitlines()[2:]
    assert truth.endswith("| 1.5 | 0.2475 | 0.6 | 0 |") and "| 0.2 ± 0.05 |" in vecchia
    assert "70% two scales" in auto and "1.4" not in auto
    assert "| +1.00% | +0.20% | +10.00% |" in passages.against_truth(found).data


@pytest.mark.parametrize("methods", [{"auto", "vecchia", "rbk"}, {"auto"}, set()])
def test_the_page_can_be_made_from_any_choice_of_methods(tmp_path, methods):
    found = write_study(tmp_path, methods)
    draw_figures(found.results)
    assert {path.stem for path in tmp_path.glob("suite/figures/*.png")} == set(found.results.plan.figures)
    assert "Training mean" in passages.methods(found).data and "one side" in passages.tasks(found).data
    assert len(findings.headlines(found.results)) == len(methods)
    compared = "vecchia" in methods
    assert (findings.targets(found)[0].met is not None) == compared
    for passage in (passages.auto_by_task, passages.auto_by_dataset, passages.against_truth):
        assert (passage(found).data != passages.NOT_RUN) == compared
