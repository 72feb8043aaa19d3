"""A study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

import pandas as pd

from krigbench import paper_parts
from krigbench.evaluation.scoring import COSTS, PARAMETER_ERRORS
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> list[str]:
    """Those of the study's own `findings`, or else who leads."""
    return list(paper_parts.member(results.plan.name, "findings", "headlines", leaders)(results))


def cells_by_value(results: StudyResults, metric: str, dataset: str, variant: str = "main") -> pd.DataFrame:
    """From the least of our values up."""
    cells = results.own_comparison.query("metric == @metric and dataset == @dataset")
    cells = cells[cells["variant"].str.startswith(variant)].dropna(subset="ours")
    cells = cells.assign(title=[run.title for run in results.runs_of(cells)])
    return cells.drop_duplicates(["method", "variant"]).sort_values("ours", kind="stable")


def leaders(results: StudyResults) -> Iterator[str]:
    return filter(None, (leader(results, name) for name in results.plan.datasets))


def leader(results: StudyResults, name: str) -> str:
    """Who has the best of the first score that the study tabulates for that dataset."""
    dataset, tabled = results.plan.datasets[name], results.own_comparison.query("dataset == @name")["metric"]
    losses = tabled[~tabled.isin([*COSTS, *PARAMETER_ERRORS, "cvg", "semivariogram"])].tolist()
    metric = "rmse" if "rmse" in losses else next(iter(losses), "")
    cells = cells_by_value(results, metric, name)
    # The paper's leader is set against the same field of methods.
    if as_published := cells["published"].count() > 1 and not dataset.caveat:
        cells = cells.dropna(subset="published")
    if len(cells) < 2:
        return ""
    best, worst, units = cells.iloc[0], cells.iloc[-1], f" {dataset.units}".rstrip()
    sentence = (
        f"{dataset.title}: of {len(cells)} methods, {best['title']} has the lowest {metric.upper()} "
        f"({best['ours']:.2f}{units}) and {worst['title']} the highest ({worst['ours']:.2f})"
    )
    if as_published:
        theirs = cells.loc[cells["published"].idxmin()]
        sentence += f"; in the paper {theirs['title']} led, with {theirs['published']:.2f}"
    return f"{sentence}."
