import pandas as pd
import pytest
from project import ROOT

from krigbench.data.files import write_record
from krigbench.errors import InputError
from krigbench.evaluation.comparison import SCORE_COLUMNS, write_csv
from krigbench.reporting.verification import verify
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config

SCORES = {"rmse": 2.0, "cvg": 0.95, "crps": float("nan"), "minutes": 1.0, "rmse_se": 0.1}


def store(folder, study="shin", options=None, methods=("nngp",), **changes):
    plan = plan_study(load_config(ROOT / "config", options), study)
    rows = [
        (dataset, method, "main", metric, value)
        for dataset in plan.datasets
        for method in methods
        for metric, value in (SCORES | changes).items()
    ]
    write_csv(folder / study / "scores.csv", pd.DataFrame(rows, columns=SCORE_COLUMNS))
    write_record(folder / study / "study.json", plan.model_dump(mode="json"))
    write_record(folder / study / "provenance.json", {"label": plan.label, "replicates": plan.replicates})
    return plan


@pytest.fixture
def reference(tmp_path):
    for study in ("shin", "kryging"):
        store(tmp_path / "reference", study)
    return tmp_path / "reference"


def test_rounding_and_another_machines_times_are_no_difference(tmp_path, reference):
    store(tmp_path, rmse=2.019, cvg=0.9525, minutes=9.0, rmse_se=0.2)
    found = verify(tmp_path, reference)
    assert found.report.splitlines()[:2] == ["kryging: not run", "shin: 3 of 3 scores agree"]
    assert not found.failure


@pytest.mark.parametrize(
    ("metric", "value"), [("rmse", 2.03), ("rmse", 1.97), ("rmse", float("nan")), ("cvg", 0.955), ("crps", 1)]
)
def test_a_difference_is_printed_and_fails(tmp_path, reference, metric, value):
    store(tmp_path, **{metric: value})
    found = verify(tmp_path, reference)
    assert (
        f"satellite/nngp/main {metric}: {value:g}, but the reference has {SCORES[metric]:g}" in found.report
    )
    assert found.failure == "1 score outside the tolerance"


def test_a_run_that_shares_no_score_with_the_reference_fails(tmp_path, reference):
    assert "no score can be compared" in verify(tmp_path, reference).failure
    store(tmp_path, methods=["mine"])
    found = verify(tmp_path, reference)
    assert "3 scores not in the reference\n  3 scores not in your run" in found.report
    assert "no score can be compared" in found.failure


def test_fewer_replicates_leave_out_only_the_simulations(tmp_path, reference):
    plan = store(tmp_path, "kryging", {"replicates": 2}, rmse=3.0)
    differing = {line.split("/")[0].strip() for line in verify(tmp_path, reference).report.splitlines()}
    real = {name for name, dataset in plan.datasets.items() if len(dataset.instances) == 1}
    assert differing & set(plan.datasets) == real < set(plan.datasets)
    assert real


def test_missing_or_damaged_files_are_named(tmp_path, reference):
    with pytest.raises(InputError, match="holds no published study"):
        verify(tmp_path, tmp_path / "elsewhere")
    store(tmp_path)
    (tmp_path / "shin/scores.csv").write_text("dataset,method\n", encoding="utf-8")
    with pytest.raises(InputError, match="cannot read the scores"):
        verify(tmp_path, reference)
