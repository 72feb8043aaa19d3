"""The computed passages of the study's notebook, as Markdown."""

from IPython.display import Markdown

from krigbench.papers.kryging import findings, pairs
from krigbench.reporting.markup import markdown_table, markdown_text
from krigbench.reporting.results import StudyResults

NOT_RUN = "This run leaves out what this part needs."


def movement(results: StudyResults) -> Markdown:
    if (moves := pairs.movement(results)).empty:
        return Markdown(NOT_RUN)
    header = ["Data", "Steps tried", "Longest step", "Parameters", "RMSE", "Coverage"]
    rows = [
        [
            place,
            f"{row.steps:.0f}",
            f"{row.longest_step:.3%}",
            f"{row.parameters:.3%}",
            f"{row.rmse:+z.2%}",
            f"{row.cvg:+z.3f}",
        ]
        for place, row in zip(findings.places(results, moves), moves.itertuples(), strict=True)
    ]
    text = f"{findings.stays_near_start(results)} {findings.stands_in(results)}"
    return Markdown(f"{markdown_table(header, rows, 1)}\n{markdown_text(text)}")


def gains(results: StudyResults) -> Markdown:
    if (found := pairs.gains(results)).empty:
        return Markdown(NOT_RUN)
    header = ["Data", "Mean", "RMSE, Kryging", "RMSE, ours", "Change", "Coverage, Kryging", "Coverage, ours"]
    rows = [
        [
            place,
            row.trend,
            f"{row.their_rmse:.3f}",
            f"{row.our_rmse:.3f}",
            f"{row.change:+z.1%}",
            f"{row.their_cvg:.3f}",
            f"{row.our_cvg:.3f}",
        ]
        for place, row in zip(findings.places(results, found), found.itertuples(), strict=True)
    ]
    return Markdown(markdown_table(header, rows, 2))


def range_errors(results: StudyResults) -> Markdown:
    return Markdown(markdown_text(findings.range_errors(results)) or NOT_RUN)
