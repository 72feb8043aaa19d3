"""Records a release for the tests beside this file. Run it once, with the interpreter of that release:

cd RELEASE && ./check --version && .venv/bin/python PATH/TO/record.py
"""

import ast
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import surface

import krigbench
from krigbench.data.example import example_field
from krigbench.registry import method_class
from krigbench.reporting.site.api import HELPERS

KRIGBENCH = Path(sys.executable).with_name("krigbench")
STUDIES = [f"results/demo/{study}/comparison.csv" for study in ("shin", "rbk")]


def printed_by(*command, folder="."):
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def shown_names():
    """All that the docs, the notebooks and the API reference import, or use from an imported module."""
    pages = [path.read_text() for path in (Path("README.md"), *Path("docs").glob("*.md"))]
    sources = [block for page in pages for block in re.findall(r"(?ms)^```python\n(.*?)^```", page)]
    names = {f"krigbench.{name}" for name in krigbench.__all__}
    names |= {f"{item.__module__}.{item.__name__}" for item in HELPERS}
    names |= {f"krigbench.methods.{name}.{method_class(name).__name__}" for name in krigbench.method_names()}
    for source in sources + [path.read_text() for path in Path("notebooks").rglob("*.py")]:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("krigbench"):
                for alias in node.names:
                    names.add(name := f"{node.module}.{alias.name}")
                    if inspect.ismodule(module := surface.resolve(name)):
                        used = re.findall(rf"\b{alias.asname or alias.name}\.(\w+)", source)
                        names |= {f"{name}.{member}" for member in used if hasattr(module, member)}
    return sorted(names)


def store(folder, archive):
    printed_by(KRIGBENCH, "run", *STUDIES, "--config", "methods=nngp,rbk", folder=folder)
    field = example_field((16, 12))
    table = pd.DataFrame(field.coords, columns=["x", "y"]).assign(value=field.values)
    table.to_csv(folder / "obs.csv", index=False)
    options = "--methods", "edw,exact", "--folds", "2"
    printed_by(KRIGBENCH, "compare", "obs.csv", *options, "-o", "report", folder=folder)
    planned = printed_by(KRIGBENCH, "run", "all", "demo", "-nF", "--config", "replicates=1", folder=folder)
    paths = {path for line in re.findall(r"(?m)^ +output: (.*)", planned) for path in line.split(", ")}
    archive.writestr("paths.txt", "\n".join(sorted(paths)))
    for path in sorted(folder.rglob("*.*")):
        if path.suffix in {".parquet", ".json", ".csv", ".yaml", ".html"} and ".snakemake" not in path.parts:
            archive.write(path, path.relative_to(folder))


target = Path(__file__).with_name(printed_by("git", "rev-parse", "--short=7", "HEAD").strip())
target.mkdir()
shutil.copy("docs/extending.md", target)
with tempfile.TemporaryDirectory() as scratch:
    with zipfile.ZipFile(target / "stored.zip", "w", zipfile.ZIP_LZMA) as zipped:
        store(Path(scratch), zipped)
    rules = printed_by(KRIGBENCH, "run", "--list-rules", folder=scratch)
interface = {
    "names": {name: surface.members(surface.resolve(name)) for name in shown_names()},
    "modules": surface.modules(),
    "flags": surface.flags(),
    "config_keys": sorted(set(surface.config_keys())),
    "settings": surface.settings(),
    "rules": sorted(re.findall(r"(?m)^\w+", rules)),
}
# An entry to a line.
text = re.sub(r"\n {3,}|\n  (?=})", "", json.dumps(interface, indent=1))
(target / "interface.json").write_text(text + "\n")
