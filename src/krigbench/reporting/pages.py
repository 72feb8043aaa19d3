"""Copies rendered pages, with the files that they link to, for the site and for publication."""

import re
import shutil
from pathlib import Path


def copy_page(page: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    shutil.copy(page, target)
    if (pictures := page.with_name(f"{page.stem}_files")).is_dir():
        shutil.copytree(pictures, target / pictures.name)


def copy_notebook(page: Path, target: Path) -> str:
    """Copy the page, with the executed notebook if there is one. Returns its text with a link to that."""
    copy_page(page, target)
    text, executed = page.read_text(encoding="utf-8"), page.with_suffix(".ipynb")
    if not executed.exists():
        return text
    shutil.copyfile(executed, target / executed.name)
    return f"{text}\n\nTo change the examples and run them yourself, take [the notebook]({executed.name})."


def copy_study(folder: Path, target: Path) -> None:
    copy_page(folder / "README.md", target)
    for part in ("tables", "figures"):
        if (folder / part).is_dir():
            shutil.copytree(folder / part, target / part)
    linked = re.findall(r"\]\((\w[\w-]*\.\w+)\)", (folder / "README.md").read_text(encoding="utf-8"))
    for name in {"scores.csv", "comparison.csv", *(name for name in linked if (folder / name).is_file())}:
        shutil.copy(folder / name, target)
