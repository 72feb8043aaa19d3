"""Brings the manual into the site. Its pages are written to be read in the repository."""

import re
import shutil
from pathlib import Path

from krigbench.atomic import write_text
from krigbench.reporting.formulas import for_git_hosts

FIRST = [
    "install",
    "own-data",
    "formats",
    "compare",
    "library",
    "saved-models",
    "methods",
    "workflow",
    "data",
    "departures",
    "extending",
    "cluster",
]
UPWARD_LINK = re.compile(r"!?\[((?:[^\]\\]|\\.)*)\]\((\.\./[^)#\s]*)[^)]*\)")


def copy_manual(source: Path, target: Path) -> list[str]:
    """The names of the pages, in reading order."""
    target.mkdir()
    for path in (path for path in source.glob("*") if path.is_file()):
        if path.suffix == ".md":
            # The site has the studies, the methods' notebooks and the tutorials at its top.
            text = re.sub(
                r"\]\(\.\./results/reference/(?:\w+/(?=methods/))?", "](../", path.read_text("utf-8")
            )
            text = re.sub(r"\]\(\.\./notebooks/(tutorials/\w+)\.py", r"](../\1.md", text)
            write_text(target / path.name, for_git_hosts(text))
        else:
            shutil.copyfile(path, target / path.name)
    names = sorted(page.stem for page in target.glob("*.md"))
    return [f"{name}.md" for name in dict.fromkeys([*FIRST, *names]) if name in names]


def drop_dead_links(page: Path) -> None:
    """Keep only the text of a link to a source file or an unfinished study, which the site lacks."""

    def kept(link: re.Match[str]) -> str:
        return link[0] if (page.parent / link[2]).is_file() else link[1]

    write_text(page, UPWARD_LINK.sub(kept, page.read_text(encoding="utf-8")))
