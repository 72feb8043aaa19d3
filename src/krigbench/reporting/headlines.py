"""Each study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

import pandas as pd

from krigbench.evaluation.scoring import COSTS, PARAMETER_ERRORS
from krigbench.reporting.markup import counted, duration, listed
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> list[str]:
    if results.plan.name == "beyond":
        # Only this study needs the charts and the bootstrap that come with it.
        from krigbench.papers.beyond import findings

        return findings.headlines(results)
    return list(WRITERS.get(results.plan.name, _leaders)(results))


def _cells(results: StudyResults, metric: str, dataset: str, variant: str = "main") -> pd.DataFrame:
    """From the least of our values up. `published` is empty in the demo, whose data are not the paper's."""
    cells = results.own_comparison.query("metric == @metric and dataset == @dataset")
    cells = cells[cells["variant"].str.startswith(variant)].dropna(subset="ours")
    cells = cells.assign(title=cells["method"].map(results.plan.titles))
    if results.plan.data == "demo":
        cells["published"] = float("nan")
    return cells.drop_duplicates(["method", "variant"]).sort_values("ours", kind="stable")


def _leaders(results: StudyResults) -> Iterator[str]:
    """For each dataset, who has the best of the first score that the study tabulates."""
    for name, dataset in results.plan.datasets.items():
        tabled = results.own_comparison.query("dataset == @name")["metric"]
        losses = tabled[~tabled.isin([*COSTS, *PARAMETER_ERRORS, "cvg", "semivariogram"])].tolist()
        metric = "rmse" if "rmse" in losses else next(iter(losses), "")
        if len(cells := _cells(results, metric, name)) < 2:
            continue
        best, worst, units = cells.iloc[0], cells.iloc[-1], f" {dataset.units}".rstrip()
        sentence = (
            f"{dataset.title}: of {len(cells)} methods, {best['title']} has the lowest {metric.upper()} "
            f"({best['ours']:.2f}{units}) and {worst['title']} the highest ({worst['ours']:.2f})."
        )
        if cells["published"].notna().any() and not dataset.caveat:
            theirs = cells.loc[cells["published"].idxmin()]
            sentence += f" In the paper {theirs['title']} led, with {theirs['published']:.2f}."
        yield sentence


def _heaton(results: StudyResults) -> Iterator[str]:
    yield from _leaders(results)
    times = _cells(results, "minutes", results.plan.dataset("satellite")).dropna(subset="published")
    if len(times):
        yield (
            f"On the satellite data, the competition's {counted(len(times), 'method')} took "
            f"{duration(times['ours'].sum())} in all. "
            f"The paper reports {duration(times['published'].sum())}, on other hardware."
        )


def _shin(results: StudyResults) -> Iterator[str]:
    yield from _leaders(results)
    scores = results.main_scores(results.plan.dataset("satellite"))
    if "predictive_process" in scores.index:
        row = scores.loc["predictive_process"]
        yield (
            f"The predictive process, which the paper could not finish, takes {duration(row['minutes'])} "
            f"and has an RMSE of {row['rmse']:.2f}."
        )


def _bradley(results: StudyResults) -> Iterator[str]:
    globe = results.plan.dataset("region3")
    if len(errors := _cells(results, "rste", globe)) > 1:
        yield (
            f"On region 3, the errors of the {len(errors)} predictors are within "
            f"{errors['ours'].iloc[-1] / errors['ours'].iloc[0] - 1:.1%} of one another."
        )
    left_out, in_sample = (
        _cells(results, "rste", globe, form).query("method == 'edw'")["ours"] for form in ("main", "as_run")
    )
    if len(left_out) and len(in_sample):
        yield (
            "Distance weighting tuned in sample, as the paper prints it, has "
            f"{in_sample.iloc[0] / left_out.iloc[0]:.2f} times the error of tuning by leave-one-out."
        )


def _kryging(results: StudyResults) -> Iterator[str]:
    satellite = results.plan.dataset("satellite")
    cells = results.own_comparison.query("method == 'kryging' and metric == 'cvg' and dataset != @satellite")
    main, started = (cells.loc[cells["variant"].str.startswith(form), "ours"] for form in ("main", "as_run"))
    if len(main):
        sentence = f"Over the simulations, 95% intervals cover {main.mean():.1%} with estimated parameters"
        yield sentence + (
            f", and {started.mean():.1%} with the authors' starting values." if len(started) else "."
        )
    if len(errors := _cells(results, "rmse", satellite)) > 1:
        orders = errors.assign(k=errors["variant"].str.extract(r"(\d+)$")[0].astype(int)).sort_values("k")
        ends = [f"{row.ours:.2f} at k = {row.k}" for row in orders.iloc[[0, -1]].itertuples()]
        yield f"On the satellite data, the RMSE goes from {ends[0]} to {ends[1]}."


def _rbk(results: StudyResults) -> Iterator[str]:
    claims = results.comparison.query("table == 'claims' and verdict != 'not comparable'")
    if len(claims):
        failed = [results.plan.claims[name].says for name in claims.query("verdict == 'worse'")["metric"]]
        sentence = f"Of the {len(claims)} claims that can be judged, {len(claims) - len(failed)} hold."
        quoted = listed([f"“{says.removesuffix('.')}”" for says in failed])
        yield f"{sentence} These do not: {quoted}." if failed else sentence
    yield from _leaders(results)


WRITERS = {"heaton": _heaton, "shin": _shin, "bradley": _bradley, "kryging": _kryging, "rbk": _rbk}
