"""Executes a jupytext source, and renders it as Markdown that a git host shows with no build."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

from krigbench.data.atomic import write_text
from krigbench.reporting.style import write_png


class _ThisPython(AsyncKernelManager):
    """A kernel on this interpreter, whatever kernels the user has registered."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])


def execute(source: Path, folder: Path) -> nbformat.NotebookNode:
    """Run the notebook with `folder` as its working directory."""
    notebook = jupytext.read(source)
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    with tempfile.TemporaryDirectory() as sockets:
        # Kernels that start together can clash on TCP ports, but not on sockets in a private folder.
        manager = _ThisPython(transport="ipc", ip=str(Path(sockets) / "kernel"))
        client = NotebookClient(notebook, km=manager, record_timing=False)
        environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        client.execute(cwd=str(folder), env=environment, cleanup_kc=True)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                # A warning's message is worth reading; the temporary file and source line are not.
                output["text"] = re.sub(r"(?m)^.*:\d+: (\w*Warning: .*\n)(?:  .*\n)?", r"\1", output["text"])
    return notebook


def render(notebook: nbformat.NotebookNode, page: Path, *, show_code: bool) -> None:
    """Write `page`, with the executed .ipynb and a folder of its pictures beside it."""
    pictures = page.with_name(f"{page.stem}_files")
    resources = {"output_files_dir": pictures.name, "unique_key": "figure"}
    text, made = MarkdownExporter(exclude_input=not show_code).from_notebook_node(notebook, resources)
    shutil.rmtree(pictures, ignore_errors=True)
    for name, content in made["outputs"].items():
        write_png(page.parent / name, content)
    write_text(page.with_suffix(".ipynb"), nbformat.writes(notebook))
    # Git hosts print a style sheet as text.
    text = re.sub(r"(?s)<style scoped>.*?</style>\n", "", text).replace(' border="1" class="dataframe"', "")
    write_text(page, re.sub(r"\n[ \t]*\n(?:[ \t]*\n)+", "\n\n", re.sub(r"(?m)^ +$", "", text)))
