"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.markup import listed
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    claims = results.comparison.query("table == 'claims'")
    if "reduced_against_our_em" in (ours := dict(zip(claims["metric"], claims["ours"], strict=True))):
        yield (
            f"At good bandwidths, reduced basis kriging takes {ours['reduced_is_faster']:.2f} times as long "
            f"as the paper's EM ({ours['reduced_is_faster_with_few_knots']:.2f} times with the fewest "
            f"knots), and has {ours['reduced_is_as_accurate']:.2f} times its squared error."
        )
        yield f"It takes {ours['reduced_against_our_em']:.2f} times as long as our faster form of that EM."
    if len(judged := claims.query("verdict != 'not comparable'")):
        failed = [results.plan.claims[name].says for name in judged.query("verdict == 'worse'")["metric"]]
        sentence = (
            f"Of the {len(judged)} claims that can be judged, {len(judged) - len(failed)} hold with the "
            "paper's estimators (on the US data, variant search_ols)"
        )
        quoted = listed([f"“{says.removesuffix('.')}”" for says in failed])
        yield f"{sentence}; these do not: {quoted}." if failed else f"{sentence}."
