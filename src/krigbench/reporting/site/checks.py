"""Finds what would spoil a built site for a reader who has no network."""

import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

RESOURCES = {"img": "src", "script": "src", "link": "href", "iframe": "src", "source": "src"}
VERBATIM = {"code", "pre", "script", "style"}
# Dollars around a formula, a TeX command, or TeX's own brackets.
RAW_TEX = re.compile(r"\$\$|\$[^\s\d$][^$]*(?<! )\$|\\[A-Za-z]{2,}|\\[(\[]")
STYLE_RESOURCE = re.compile(r"""(?:url\(|@import )\s*["']?((?:https?:)?//[^\s"')]+)""")


class _Page(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.references: list[tuple[str, str]] = []
        self.raw_formulas: list[str] = []
        self._verbatim, self._last_text = 0, ""
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        self.anchors.add(given.get("id", ""))
        if (key := "href" if tag == "a" else RESOURCES.get(tag)) in given:
            self.references.append((tag, given[str(key)]))
        # The form that git hosts render, taken for code.
        if "language-math" in given.get("class", "") or (tag == "code" and self._last_text.endswith("$")):
            self.raw_formulas.append("a formula shown as code")
        self._verbatim += tag in VERBATIM
        self._last_text = ""

    def handle_endtag(self, tag: str) -> None:
        self._verbatim -= tag in VERBATIM

    def handle_data(self, data: str) -> None:
        if not self._verbatim:
            self._last_text = data
            self.raw_formulas += RAW_TEX.findall(data)


def site_problems(site: Path) -> list[str]:
    """A line for each broken link or anchor, missing image, outside resource and unrendered formula."""
    site = site.resolve()
    pages = {path: _Page(path.read_text(encoding="utf-8")) for path in sorted(site.rglob("*.html"))}
    problems = [] if site / "index.html" in pages else ["index.html: missing page"]
    for path, page in pages.items():
        found = [_fault(site, pages, path, tag, address) for tag, address in page.references]
        found += [f"unrendered mathematics: {text}" for text in page.raw_formulas]
        problems += [f"{path.relative_to(site)}: {fault}" for fault in dict.fromkeys(found) if fault]
    for sheet in sorted(site.rglob("*.css")):
        for address in STYLE_RESOURCE.findall(sheet.read_text(encoding="utf-8")):
            problems.append(f"{sheet.relative_to(site)}: outside resource: {address}")
    return problems


def _fault(site: Path, pages: dict[Path, _Page], page: Path, tag: str, address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme or parts.netloc:
        # A reader may follow a link away, but the page itself must load nothing from there.
        return "" if tag == "a" or parts.scheme == "data" else f"outside resource: {address}"
    target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
    # With no server, a link to a folder shows a list of files.
    if not (target.is_file() and target.is_relative_to(site)):
        kind = {"a": "broken link", "img": "missing image"}.get(tag, "missing file")
        return f"{kind}: {address}"
    if target in pages and unquote(parts.fragment) not in pages[target].anchors | {""}:
        return f"broken anchor: {address}"
    return ""
