"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.headlines import cells_by_value
from krigbench.reporting.markup import listed
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    claims = results.comparison.query("table == 'claims'")
    if len(judged := claims.query("verdict != 'not comparable'")):
        failed = [results.plan.claims[name].says for name in judged.query("verdict == 'worse'")["metric"]]
        sentence = (
            f"Of the {len(judged)} claims that can be judged, {len(judged) - len(failed)} hold with the "
            "paper's estimators (on the stations, variant search_ols)"
        )
        quoted = listed([f"“{says.removesuffix('.')}”" for says in failed])
        yield f"{sentence}; these do not: {quoted}." if failed else f"{sentence}."
    if "reduced_against_our_em" in (ours := dict(zip(claims["metric"], claims["ours"], strict=True))):
        yield (
            f"To estimate and predict, reduced basis kriging takes {ours['reduced_is_faster']:.2f} times as "
            "long as the EM that the paper raced, at the best bandwidths "
            f"({ours['reduced_is_faster_with_few_knots']:.2f} times with the fewest knots), and "
            f"{ours['reduced_against_our_em']:.2f} times as long as our faster form of that EM."
        )
    folds = results.plan.dataset("us_folds")
    errors = [
        f"{cell.ours:.2f} by {cell.title} (variant {variant})"
        for variant in ("ols_trend", "main")
        for cell in cells_by_value(results, "rmse", folds, variant).itertuples()
    ]
    if errors:
        yield f"On the stations, the cross-validated RMSE in °C is {'; '.join(errors)}."
