"""Builds a static site, which needs no network, from the studies and notebooks that are finished."""

import html
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.commands.build import build
from mkdocs.config import load_config

from krigbench.data.atomic import atomic_folder, write_text
from krigbench.registry import method_class
from krigbench.reporting.findings import VERDICTS, verdict_counts
from krigbench.reporting.markup import markdown_text
from krigbench.reporting.pages import copy_page, copy_study
from krigbench.reporting.reference import describe, settings_table
from krigbench.reporting.results import StudyResults

STYLE = """
.md-grid { max-width: 78rem; }
.md-typeset table:not([class]) :is(td, th) { padding: 0.4em 0.7em; min-width: 0; }
.md-typeset table:not([class]) td[style*="right"] { white-space: nowrap; }
math[display="block"] { margin: 1em 0; overflow-x: auto; overflow-y: hidden; }
math { font-size: 1.1em; }
"""
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def build_site(root: Path, studies: Iterable[str], methods: Iterable[str], label: str = "") -> None:
    """`root` is a results folder. Of `studies` and `methods`, those with no rendered page are left out."""
    finished = [StudyResults(root / name) for name in studies if (root / name / "README.md").exists()]
    rendered = [name for name in methods if (root / "methods" / f"{name}.md").exists()]
    with tempfile.TemporaryDirectory() as scratch, atomic_folder(root / "site") as site:
        pages = Path(scratch) / "pages"
        write_text(pages / "index.md", _front_page(finished, rendered, label))
        write_text(pages / "style.css", STYLE)
        for results in finished:
            copy_study(results.folder, pages / results.plan.name)
        for name in rendered:
            copy_page(root / "methods" / f"{name}.md", pages / "methods")
            with (pages / "methods" / f"{name}.md").open("a", encoding="utf-8") as page:
                page.write(f"\n\n## Settings\n\n{settings_table(method_class(name).settings_type)}")
        sections = {
            "Studies": [{html.escape(r.plan.title): f"{r.plan.name}/README.md"} for r in finished],
            "Methods": [{name: f"methods/{name}.md"} for name in rendered],
        }
        navigation = [{"Overview": "index.md"}, *({key: items} for key, items in sections.items() if items)]
        write_text(config := Path(scratch) / "mkdocs.yml", "{}")
        build(
            load_config(
                str(config), docs_dir=str(pages), site_dir=str(site.resolve()), **_options(navigation, label)
            )
        )
        for built in site.rglob("*.html"):
            write_text(built, FORMULA.sub(_mathml, built.read_text(encoding="utf-8")))


def _options(navigation: list[Any], label: str) -> dict[str, Any]:
    return {
        "site_name": "krigbench (demo)" if label else "krigbench",
        "nav": navigation,
        # Web fonts and Material's search both need a server.
        "theme": {"name": "material", "font": False, "features": ["navigation.sections"]},
        "plugins": [],
        "use_directory_urls": False,
        "extra_css": ["style.css"],
        "exclude_docs": "tables/*.md\n*/tables/*.md",
        "markdown_extensions": [
            "pymdownx.highlight",
            "pymdownx.superfences",
            {"pymdownx.arithmatex": {"generic": True}},
        ],
        "strict": True,
    }


def _mathml(formula: re.Match[str]) -> str:
    """Browsers set MathML themselves, so the pages need no script."""
    return convert(html.unescape(formula[2]).strip(), display="block" if formula[1] == "div" else "inline")


def _front_page(studies: list[StudyResults], methods: list[str], label: str) -> str:
    lines = [
        "# krigbench",
        "",
        "Rival methods of kriging for large data, run on the papers that compare them.",
        "",
    ]
    if label:
        lines += [f"> **{markdown_text(label)}.**", ""]
    lines += ["## Studies", ""]
    if studies:
        lines += ["How many published scores have each verdict:", ""]
        lines += [f"| Study | Data | {' | '.join(VERDICTS)} |", "|:--|:--|" + "--:|" * len(VERDICTS)]
    else:
        lines.append("No study is finished yet.")
    for results in studies:
        plan, counts = results.plan, map(str, verdict_counts(results.own_comparison).values())
        data = plan.data
        lines.append(
            f"| [{markdown_text(plan.title)}]({plan.name}/README.md) | {data} | {' | '.join(counts)} |"
        )
    lines += ["", "## Methods", ""]
    lines += [f"- [`{name}`](methods/{name}.md): {markdown_text(describe(name))}" for name in methods]
    return "\n".join(lines) + "\n"
