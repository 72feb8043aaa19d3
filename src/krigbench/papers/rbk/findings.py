"""The study's main findings as plain sentences, computed from whichever of its runs exist."""

from collections.abc import Iterator

from krigbench.reporting.headlines import leaders
from krigbench.reporting.markup import listed
from krigbench.reporting.results import StudyResults


def headlines(results: StudyResults) -> Iterator[str]:
    claims = results.comparison.query("table == 'claims' and verdict != 'not comparable'")
    if len(claims):
        failed = [results.plan.claims[name].says for name in claims.query("verdict == 'worse'")["metric"]]
        sentence = f"Of the {len(claims)} claims that can be judged, {len(claims) - len(failed)} hold."
        quoted = listed([f"“{says.removesuffix('.')}”" for says in failed])
        yield f"{sentence} These do not: {quoted}." if failed else sentence
    yield from leaders(results)
