"""Executes a jupytext source, and renders it as Markdown that a git host shows with no build.

The cells run in an IPython shell within this process. A Jupyter kernel and nbconvert would add seconds of
start-up to each notebook.
"""

import base64
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import jupytext
import matplotlib.pyplot as plt
import nbformat
import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from nbformat.v4 import new_output
from traitlets.config import Config

from krigbench.atomic import atomic_path, write_text
from krigbench.reporting.formulas import for_git_hosts
from krigbench.reporting.frames import frame_table
from krigbench.reporting.markup import markdown_text
from krigbench.reporting.style import alt_text, png_bytes

# What a cell prints when it ends on a drawing command.
DRAWING = re.compile(r"<matplotlib\.|<Axes|<Figure |\bText\(")


def execute(source: Path, folder: Path) -> nbformat.NotebookNode:
    """Run the notebook with `folder` as its working directory. An error in a cell is raised here."""
    notebook = jupytext.read(source)
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    plt.close("all")
    plt.switch_backend("Agg")
    shown: set[str] = set()
    with _shell() as shell, chdir(folder):
        for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
            cell.execution_count, cell.outputs = number, list(_run(shell, cell.source, shown))
    return notebook


@contextmanager
def _shell() -> Iterator[InteractiveShell]:
    with tempfile.TemporaryDirectory() as profile:
        config = Config({"HistoryManager": {"enabled": False}})
        shell = InteractiveShell.instance(config=config, ipython_dir=profile)
        formatters: Any = shell.display_formatter
        for kind in (pd.DataFrame, pd.Series):
            formatters.formatters["text/markdown"].for_type(kind, frame_table)
        formatters.active_types = ["text/plain", "text/markdown", "image/png"]
        try:
            yield shell
        finally:
            shell.cleanup()
            InteractiveShell.clear_instance()


def _run(shell: InteractiveShell, code: str, shown: set[str]) -> Iterator[nbformat.NotebookNode]:
    """A warning is shown once on a page, and then joins `shown`."""
    with capture_output() as captured, warnings.catch_warnings(record=True) as warned:
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        # The value of the last line goes to the capture too.
        shell.display_trap.hook = sys.displayhook
        shell.run_cell(code).raise_error()
    # A warning's message is worth reading; its file and source line are not.
    messages = dict.fromkeys(f"{item.category.__name__}: {item.message}\n" for item in warned)
    news = "".join(message for message in messages if message not in shown)
    shown.update(messages)
    for name, text in (("stderr", captured.stderr + news), ("stdout", captured.stdout)):
        if text.strip():
            yield new_output("stream", name=name, text=text)
    for output in captured.outputs:
        if data := dict(output.data):
            if isinstance(picture := data.get("image/png"), bytes):
                data["image/png"] = base64.b64encode(picture).decode()
            if len(data) > 1 or not DRAWING.search(data.get("text/plain", "")):
                yield new_output("display_data", data)
    for figure in map(plt.figure, plt.get_fignums()):
        picture = base64.b64encode(png_bytes(figure)).decode()
        yield new_output("display_data", {"image/png": picture, "text/plain": alt_text(figure)})
    plt.close("all")


def render(notebook: nbformat.NotebookNode, page: Path, *, show_code: bool) -> None:
    """Write `page`, with the executed .ipynb and a folder of its pictures beside it.

    The page leaves out the code of a cell with the tag `hide-input`.
    """
    pictures = page.with_name(f"{page.stem}_files")
    shutil.rmtree(pictures, ignore_errors=True)
    parts, drawn = [], 0
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        elif show_code and "hide-input" not in cell.metadata.get("tags", []):
            parts.append(_fenced(cell.source, "python"))
        for output in cell.get("outputs", []):
            data = output.get("data") or {"text/plain": output.text}
            if "image/png" in data:
                drawn += 1
                with atomic_path(pictures / f"figure{drawn}.png") as temporary:
                    temporary.write_bytes(base64.b64decode(data["image/png"]))
                parts.append(f"![{markdown_text(data['text/plain'])}]({pictures.name}/figure{drawn}.png)")
            else:
                parts.append(
                    data["text/markdown"] if "text/markdown" in data else _fenced(data["text/plain"])
                )
    write_text(page.with_suffix(".ipynb"), nbformat.writes(notebook))
    write_text(page, for_git_hosts("\n\n".join(part.strip("\n") for part in parts if part.strip())) + "\n")


def _fenced(text: str, language: str = "text") -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"
