"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.headlines import cells_by_value
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    satellite = results.plan.dataset("satellite")
    cells = results.own_comparison.query("method == 'kryging' and metric == 'cvg' and dataset != @satellite")
    main, started = (cells.loc[cells["variant"].str.startswith(form), "ours"] for form in ("main", "as_run"))
    if len(main):
        sentence = f"Over the simulations, 95% intervals cover {main.mean():.1%} with estimated parameters"
        yield sentence + (
            f", and {started.mean():.1%} with the authors' starting values." if len(started) else "."
        )
    if len(errors := cells_by_value(results, "rmse", satellite)) > 1:
        orders = errors.assign(k=errors["variant"].str.extract(r"(\d+)$")[0].astype(int)).sort_values("k")
        ends = [f"{row.ours:.2f} at k = {row.k}" for row in orders.iloc[[0, -1]].itertuples()]
        yield f"On the satellite data, the RMSE goes from {ends[0]} to {ends[1]}."
