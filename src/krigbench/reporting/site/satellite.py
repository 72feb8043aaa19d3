"""The scores on the satellite data, which is the one test that most of the methods share."""

import pandas as pd

from krigbench.reporting.results import StudyResults

METRICS = ["rmse", "crps", "cvg", "minutes", "cores", "peak_mb"]


def satellite_scores(studies: list[StudyResults]) -> pd.DataFrame:
    """A row for each method, by rising CRPS, from the first study of a paper that ran it.

    Of a sweep, the last setting stands for the method.
    """
    rows: dict[str, dict[str, object]] = {}
    for results in studies:
        plan = results.plan
        if not plan.paper or all(dataset.role != "satellite" for dataset in plan.datasets.values()):
            continue
        name = plan.dataset("satellite")
        for run in reversed(results.main_runs(name)):
            row = {metric: results.values.get((name, run.method, run.variant, metric)) for metric in METRICS}
            # A form of our own is no entry of the paper's, and goes by its title.
            form = run.case if run.counts_as == "estimated" else f"as {run.title} {run.case}".strip()
            labels = {"name": run.title, "form": form, "units": plan.datasets[name].units}
            rows.setdefault(
                run.method, {"method": run.method, "waited": results.waited(run), **labels, **row}
            )
    table = pd.DataFrame(list(rows.values()), columns=["method", "name", "form", "units", "waited", *METRICS])
    table = table.astype(dict.fromkeys(METRICS, float)).dropna(subset=["crps", "minutes"])
    return table.assign(seconds=60 * table["minutes"]).sort_values("crps", ignore_index=True)
