"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.headlines import cells_by_value, leaders
from krigbench.reporting.markup import counted, duration
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    yield from leaders(results)
    times = cells_by_value(results, "minutes", results.plan.dataset("satellite")).dropna(subset="published")
    if len(times):
        yield (
            f"On the satellite data, the competition's {counted(len(times), 'method')} took "
            f"{duration(times['ours'].sum())} in all. "
            f"The paper reports {duration(times['published'].sum())}, on other hardware."
        )
