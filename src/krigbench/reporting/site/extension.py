"""A Markdown extension: formulas become MathML, which needs no script, and verdicts colour their cells."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert
from markdown import Markdown
from markdown.extensions import Extension
from markdown.inlinepatterns import InlineProcessor
from markdown.treeprocessors import Treeprocessor

from krigbench.reporting.tables import MARKS

# Where a browser would set the converter's markup otherwise than TeX does.
AS_IN_TEX = {
    # No room around a slash or a bar, nor after a minus that follows a bracket.
    r'<mo(?: stretchy="false")?>(?=&#x0002F;|/|&#x0007C;)': '<mo stretchy="false" lspace="0" rspace="0">',
    r"(&#x00028;</mo>)<mo>(?=&#x02212;)": r'\1<mo form="prefix">',
    # Room around the sign for "is distributed as" and around the names of functions.
    r"<mi>&#x0007E;</mi>": "<mo>&#x0223C;</mo>",
    r"<mi>(log|det|cos|sin)</mi>": r'<mo lspace="0.1em" rspace="0.17em">\1</mo>',
    # Upright Greek capitals, and primes that are not raised twice.
    r"<mi>(&#x003(?:9[1-9A-F]|A\d);)</mi>": r'<mi mathvariant="normal">\1</mi>',
    r"<msup>(<mi>[^<]*</mi><mi>&#x02032;</mi>)</msup>": r"<mrow>\1</mrow>",
}


def display_formula(source: str, *_: Any, **__: Any) -> str:
    """Formats a fenced block of language `math`."""
    return f'<div class="formula" data-search-exclude>{_mathml(source, "block")}</div>'


def _mathml(source: str, display: str) -> str:
    markup = convert(source.strip(), display=display)
    for pattern, replacement in AS_IN_TEX.items():
        markup = re.sub(pattern, replacement, markup)
    return markup


class _InlineFormula(InlineProcessor):
    def handleMatch(self, m: re.Match[str], data: str) -> tuple[str, int, int]:  # type: ignore[override]
        return self.md.htmlStash.store(f"<span>{_mathml(m[1], 'inline')}</span>"), m.start(), m.end()


class _Verdicts(Treeprocessor):
    def run(self, root: Element) -> None:
        for cell in root.iter("td"):
            for verdict, mark in MARKS.items():
                if re.fullmatch(rf"-?[\d.]+{re.escape(mark)} .*\)", cell.text or ""):
                    cell.set("class", verdict)


class SiteExtension(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        # Before code spans, whose backticks a formula shares.
        md.inlinePatterns.register(_InlineFormula(r"(?<![\\`])\$`([^`]+)`\$", md), "formula", 200)
        md.treeprocessors.register(_Verdicts(md), "verdicts", 15)
