"""Copies rendered pages, with the files that they link to, for the site and for publication."""

import re
import shutil
from pathlib import Path


def copy_page(page: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    shutil.copy(page, target)
    if (pictures := page.with_name(f"{page.stem}_files")).is_dir():
        shutil.copytree(pictures, target / pictures.name)


def copy_study(folder: Path, target: Path) -> None:
    copy_page(folder / "README.md", target)
    for part in ("tables", "figures"):
        if (folder / part).is_dir():
            shutil.copytree(folder / part, target / part)
    linked = re.findall(r"\]\((\w[\w-]*\.\w+)\)", (folder / "README.md").read_text(encoding="utf-8"))
    for name in {"scores.csv", "comparison.csv", *(name for name in linked if (folder / name).is_file())}:
        shutil.copy(folder / name, target)
