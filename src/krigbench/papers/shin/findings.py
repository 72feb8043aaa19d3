"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.evaluation.comparison import lies_within
from krigbench.reporting.counts import count, published_cells
from krigbench.reporting.headlines import leaders
from krigbench.reporting.markup import duration
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    if sentence := count(results).sentence():
        yield sentence
    yield from leaders(results)
    yield from _luck(results)
    scores = results.main_scores(results.plan.dataset("satellite"))
    if "predictive_process" in scores.index:
        row = scores.loc["predictive_process"]
        yield (
            f"The predictive process, which the paper could not finish, takes {duration(row['minutes'])} "
            f"and has an RMSE of {row['rmse']:.2f}."
        )


def _luck(results: StudyResults) -> Iterator[str]:
    cells = published_cells(results).query("method == 'frk' and variant == 'main' and metric == 'rmse'")
    for cell in cells.itertuples():
        if span := cell.span:
            sentence = (
                f"FRK's RMSE is a median. Over {cell.draws} placements of its lattice it runs from "
                f"{span[0]:.2f} to {span[1]:.2f}."
            )
            if cell.verdict != "not comparable":
                where = "within" if lies_within(cell.published, span) else "outside"
                sentence += f" The paper's {cell.published:.2f} lies {where} that range."
            yield sentence
