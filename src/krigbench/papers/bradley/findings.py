"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.counts import count
from krigbench.reporting.headlines import cells_by_value
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    globe = results.plan.dataset("region3")
    if len(errors := cells_by_value(results, "rste", globe)) > 1:
        yield (
            f"On the globe, the errors of the {len(errors)} predictors that we ran (variant main) are within "
            f"{errors['ours'].iloc[-1] / errors['ours'].iloc[0] - 1:.1%} of one another."
        )
    left_out, in_sample = (
        cells_by_value(results, "rste", globe, form).query("method == 'edw'")["ours"]
        for form in ("main", "as_run")
    )
    if len(left_out) and len(in_sample):
        yield (
            "Distance weighting tuned in sample, as the paper prints it (variant as_run), has "
            f"{in_sample.iloc[0] / left_out.iloc[0]:.2f} times the error there of tuning by leave-one-out."
        )
    if results.plan.data == "stand-in":
        yield "These are not the paper's data, so only its conclusions can be compared with ours."
    elif sentence := count(results).headline():
        yield sentence
