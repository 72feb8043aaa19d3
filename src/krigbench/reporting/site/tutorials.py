"""The tutorials, which are notebooks on simulated data."""

import importlib.util
from pathlib import Path

from krigbench.atomic import write_text
from krigbench.reporting.pages import copy_notebook

# In reading order, each with the optional libraries that it needs.
TUTORIALS = {"samples": ("geopandas", "xarray"), "raster": ("xarray",)}


def runnable_tutorials() -> list[str]:
    """The site does without those whose libraries are not installed."""
    return [name for name, needs in TUTORIALS.items() if all(map(importlib.util.find_spec, needs))]


def copy_tutorials(rendered: Path, folder: Path) -> list[str]:
    """The names of the pages that have been rendered."""
    pages = [page for name in TUTORIALS if (page := rendered / f"{name}.md").exists()]
    for page in pages:
        write_text(folder / page.name, copy_notebook(page, folder))
    return [page.name for page in pages]
