"""Builds a static site, which needs no network, from the studies and notebooks that are finished."""

import html
import json
import shutil
import tempfile
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

from mkdocs.commands.build import build
from mkdocs.config import load_config
from pymdownx.slugs import slugify

from krigbench.atomic import atomic_folder, write_text
from krigbench.registry import method_names
from krigbench.reporting.pages import copy_study
from krigbench.reporting.results import StudyResults
from krigbench.reporting.site import extension
from krigbench.reporting.site.api import api_page
from krigbench.reporting.site.front import write_front_page
from krigbench.reporting.site.guide import guide_page
from krigbench.reporting.site.manual import copy_manual, drop_dead_links
from krigbench.reporting.site.methods import method_link, write_method_page
from krigbench.reporting.site.tutorials import copy_tutorials

ASSETS = Path(__file__).with_name("assets")


def build_site(
    root: Path,
    studies: Iterable[str],
    label: str = "",
    manual: Path | None = None,
    reference: Path | None = None,
) -> None:
    """Write `root`/site. Of `studies`, those with no rendered page in `root` are left out.

    The demo's site also shows their published pages, from `reference`.
    """
    studies = list(studies)
    finished = [StudyResults(root / name) for name in studies if (root / name / "README.md").exists()]
    methods = sorted({*method_names(), *(name for results in finished for name in results.plan.methods)})
    with tempfile.TemporaryDirectory() as scratch, atomic_folder(root / "site") as site:
        pages = Path(scratch) / "pages"
        shutil.copytree(ASSETS, pages / "assets", copy_function=shutil.copyfile)
        real = _copy_published(reference, pages, studies) if reference else {}
        write_front_page(pages, finished, label, real)
        write_text(pages / "guide.md", guide_page(finished, label))
        write_text(pages / "api.md", api_page())
        for results in finished:
            _write_study_page(pages / results.plan.name, results, real)
        for name in methods:
            write_method_page(pages / "methods", name, root / "methods", finished)
        tutorials = copy_tutorials(root / "tutorials", pages / "tutorials")
        chapters = copy_manual(manual, pages / "docs") if manual else []
        for page in pages.glob("*/*.md"):
            drop_dead_links(page)
        sections = {
            "The real results": [{html.escape(title): page} for page, title in real.items()],
            "Demo studies" if label else "Studies": [
                {html.escape(r.plan.title): f"{r.plan.name}/README.md"} for r in finished
            ],
            "Tutorials": [f"tutorials/{name}" for name in tutorials],
            "Choosing a method": "guide.md",
            "Methods": [{name: f"methods/{name}.md"} for name in methods],
            "API reference": "api.md",
            "Manual": [f"docs/{name}" for name in chapters],
        }
        navigation = [{"Overview": "index.md"}, *({key: items} for key, items in sections.items() if items)]
        write_text(file := Path(scratch) / "mkdocs.yml", "{}")
        options = _options(navigation, label)
        build(load_config(str(file), docs_dir=str(pages), site_dir=str(site.resolve()), **options))
        _drop_server_files(site)


def _copy_published(reference: Path, pages: Path, studies: list[str]) -> dict[str, str]:
    """The title of each page, by its path in the site."""
    titles = {}
    for name in (name for name in studies if (reference / name / "README.md").exists()):
        copy_study(reference / name, pages / _published_page(name).removesuffix("/README.md"))
        text = (
            (reference / name / "README.md")
            .read_text(encoding="utf-8")
            .replace("](methods/", "](../methods/")
        )
        heading, rest = text.split("\n", 1)
        note = "> **Published results, on the real data.** The rest of this site is the demo."
        write_text(pages / _published_page(name), "\n\n".join([heading, note, rest]))
        titles[_published_page(name)] = heading.removeprefix("# ")
    return titles


def _published_page(study: str) -> str:
    # A study's name has no hyphen, so this folder is no study's.
    return f"published-{study}/README.md"


def _write_study_page(folder: Path, results: StudyResults, real: Container[str]) -> None:
    copy_study(results.folder, folder)
    text = (folder / "README.md").read_text(encoding="utf-8")
    if (page := _published_page(results.plan.name)) in real:
        text = text.replace(
            "\n", f"\n\n> **This page is a demo.** [The real results are here](../{page}).\n", 1
        )
    links = ", ".join(method_link(name, "../methods") for name in results.plan.methods) or "none"
    parts = [
        # The theme puts this into the page's head as it stands.
        f"---\ntitle: {json.dumps(html.escape(results.plan.title), ensure_ascii=False)}\n---",
        text,
        f"## Methods and files\n\nThe methods of this study: {links}.",
        "Every number is in [scores.csv](scores.csv) and [comparison.csv](comparison.csv). "
        "The guide [explains the scores](../guide.md#reading-the-scores).",
    ]
    write_text(folder / "README.md", "\n\n".join(parts))


def _options(navigation: list[Any], label: str) -> dict[str, Any]:
    formulas = {"name": "math", "class": "formula", "format": extension.display_formula}
    return {
        "site_name": "krigbench (demo)" if label else "krigbench",
        "nav": navigation,
        "theme": {
            "name": "material",
            "font": False,
            "palette": {"primary": "custom"},
            "icon": {"logo": "material/map-marker-radius"},
            "features": ["navigation.footer", "navigation.prune", "search.highlight", "toc.integrate"],
        },
        "plugins": [{"search": {"separator": r"[\s\-,:!=\[\]()\"`/]+|\.(?!\d)"}}],
        "use_directory_urls": False,
        "extra": {"generator": False, "polyfills": ["assets/search.js"]},
        "extra_css": ["assets/site.css"],
        "exclude_docs": "*/tables/*.md\n*.map\nassets/javascripts/lunr/",
        "markdown_extensions": [
            {"pymdownx.highlight": {"pygments_lang_class": True}},
            {"pymdownx.superfences": {"custom_fences": [formulas]}},
            # The anchors of a git host, which the manual's links are written for.
            {"toc": {"permalink": True, "slugify": slugify(case="lower"), "toc_depth": 3}},
            f"{extension.__name__}:SiteExtension",
        ],
    }


def _drop_server_files(site: Path) -> None:
    """A page opened from disk cannot fetch the search index, but it can load a script."""
    index = site / "search" / "search_index.json"
    write_text(index.with_suffix(".js"), f"var __index = {index.read_text(encoding='utf-8')}")
    for name in ("404.html", "sitemap.xml", "sitemap.xml.gz"):
        (site / name).unlink(missing_ok=True)
