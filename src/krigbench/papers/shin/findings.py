"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.counts import count
from krigbench.reporting.headlines import leaders
from krigbench.reporting.markup import duration
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    yield from leaders(results)
    if sentence := count(results).headline():
        yield sentence
    scores = results.main_scores(results.plan.dataset("satellite"))
    if "predictive_process" in scores.index:
        row = scores.loc["predictive_process"]
        yield (
            f"The predictive process, which the paper could not finish, takes {duration(row['minutes'])} "
            f"and has an RMSE of {row['rmse']:.2f}."
        )
