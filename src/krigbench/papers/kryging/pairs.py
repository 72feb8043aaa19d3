"""Sets the runs of two forms of Kryging side by side, on the same data at the same order."""

import numpy as np
import pandas as pd

from krigbench.evaluation.verdicts import tolerance
from krigbench.reporting.results import StudyResults
from krigbench.studies.plan import COVARIANCE, Run

SCORES = ("mae", "rmse", "crps", "int", "cvg")


def paired(results: StudyResults, first: str, second: str) -> list[tuple[Run, Run]]:
    firsts, seconds = (
        {
            (run.dataset, run.case): run
            for run in results.plan.own_runs
            if run.method == "kryging" and run.form == form
        }
        for form in (first, second)
    )
    return [(run, seconds[place]) for place, run in firsts.items() if place in seconds]


def scores_of(results: StudyResults, run: Run) -> "pd.Series[float]":
    rows = results.scores.query("dataset == @run.dataset and method == 'kryging' and variant == @run.variant")
    return rows.set_index("metric")["value"].reindex(SCORES).dropna()


def movement(results: StudyResults) -> pd.DataFrame:
    """How far `profile` ends from its start, `as_run`.

    `parameters` is the largest relative change in the variance, range or nugget of any replicate. `rmse` is a
    relative change, `cvg` a difference, and `tolerances` the largest change of a score in its tolerance.
    """
    rows = []
    for searched, start in paired(results, "profile", "as_run"):
        fits, starts = _parameters(results, searched), _parameters(results, start)
        after, before = scores_of(results, searched), scores_of(results, start)
        change = after - before
        allowed = [tolerance(str(metric), "kryging", value) for metric, value in before.items()]
        rows.append(
            {
                "dataset": searched.dataset,
                "case": searched.case,
                "steps": fits["iterations"].median(),
                "longest_step": 1 / fits["gradient_norm"].min(),
                "parameters": max((fits[name] / starts[name] - 1).abs().max() for name in COVARIANCE),
                "rmse": change["rmse"] / before["rmse"],
                "cvg": change["cvg"],
                "tolerances": (change.abs() / np.array(allowed)).max(),
            }
        )
    return pd.DataFrame(rows)


def gains(results: StudyResults) -> pd.DataFrame:
    """The paper's method and ours wherever they share a trend. `change` is the relative change in RMSE."""
    rows = []
    for forms in (("profile", "main"), ("profile", "constant_mean"), ("linear_mean", "main")):
        for theirs, ours in paired(results, *forms):
            trend, our_trend = (run.settings.get("trend", "constant") for run in (theirs, ours))
            if trend == our_trend:
                before, after = scores_of(results, theirs), scores_of(results, ours)
                rows.append(
                    {
                        "dataset": theirs.dataset,
                        "case": theirs.case,
                        "trend": trend,
                        "change": after["rmse"] / before["rmse"] - 1,
                        **before.add_prefix("their_").to_dict(),
                        **after.add_prefix("our_").to_dict(),
                    }
                )
    return pd.DataFrame(rows)


def range_errors(results: StudyResults) -> pd.DataFrame:
    """Each published range error, with the `distance` from the start to the truth and that of `profile`."""
    cells = results.own_comparison.query("method == 'kryging' and metric == 'range_error'")
    errors = cells.set_index(["dataset", "variant"])["ours"].to_dict()
    starts = cells[cells["variant"].str.startswith("as_run")].dropna(subset="published")
    cases = [variant.removeprefix("as_run_") for variant in starts["variant"]]
    searched = [
        errors.get((name, f"profile_{case}")) for name, case in zip(starts["dataset"], cases, strict=True)
    ]
    starts = starts.assign(case=cases, distance=starts["ours"], profile=np.array(searched, float))
    # The paper prints two decimals.
    return starts.assign(equal=(starts["distance"] - starts["published"]).abs() <= 0.005)


def _parameters(results: StudyResults, run: Run) -> pd.DataFrame:
    fits = (results.records[f"{instance}/{run.method}/{run.variant}"] for instance in run.instances)
    return pd.DataFrame([fit["parameters"] for fit in fits])
