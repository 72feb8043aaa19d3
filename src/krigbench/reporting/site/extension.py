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


def display_formula(source: str, *_: Any, **__: Any) -> str:
    """Formats a fenced block of language `math`."""
    return f'<div class="formula" data-search-exclude>{_mathml(source, "block")}</div>'


def _mathml(source: str, display: str) -> str:
    # In TeX only \left and \right stretch a bracket, but browsers stretch any that is not told otherwise.
    bare = r"<mo>(&#x0*(?:28|29|5B|5D|7B|7D|7C|2F|2016);|[|/])</mo>"
    return re.sub(bare, r'<mo stretchy="false">\1</mo>', convert(source.strip(), display=display))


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
