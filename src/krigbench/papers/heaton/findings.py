"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.evaluation.comparison import lies_within
from krigbench.reporting.counts import count, published_cells
from krigbench.reporting.headlines import cells_by_value, leader
from krigbench.reporting.markup import counted, duration, listed
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    satellite = results.plan.dataset("satellite")
    yield from filter(None, (leader(results, satellite), count(results).headline()))
    times = cells_by_value(results, "minutes", satellite).dropna(subset="published")
    if len(times):
        yield (
            f"On the satellite data, the competition's {counted(len(times), 'method')} took "
            f"{duration(times['ours'].sum())} in all, where the paper reports "
            f"{duration(times['published'].sum())} on other hardware."
        )


def luck(results: StudyResults) -> str:
    cells = published_cells(results).query("variant == 'main' and verdict != 'not comparable'")
    parts = []
    for title, own in cells.query("draws > 1").groupby("title", sort=False):
        within, spreads = 0, []
        for cell in own.itertuples():
            if span := cell.span:
                within += lies_within(cell.published, span)
                spreads += [(span[1] - span[0]) / cell.ours] if cell.metric == "rmse" else []
        if spreads:
            parts.append(f"{max(spreads):.1%} for {title} ({within} of {len(own)})")
    if not parts:
        return ""
    return (
        f"In variant main, the range of the RMSE is up to {listed(parts)}. The brackets count the published "
        "scores that lie within the range of our draws."
    )
