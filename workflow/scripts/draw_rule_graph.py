"""Draws docs/rule-graph.svg from `snakemake --rulegraph`, with one box for each family of rules.

Run it by hand, with Graphviz installed. It is no part of the workflow.
"""

import re
import subprocess
import tempfile
from collections import Counter

from krigbench.commands.run import project_folder, snakemake_command

FAMILIES = {
    "download": "download_<file>",
    "fit": "fit_<method>",
    "tables": "tables_<study>",
    "figures": "figures_<study>",
}
STYLE = """
graph [bgcolor=white, nodesep=0.3, ranksep=0.35, pad=0.2]
node [shape=box, style="rounded,filled", fillcolor=white, color="#0072b2", fontname=Helvetica, fontsize=12]
edge [color="#777777", arrowsize=0.7]
"""


def collapsed(rulegraph):
    # A batch is drawn as the rule of its members.
    named = re.findall(r'(\d+)\[label = "(\w+)"', rulegraph)
    rules = {number: re.sub(r"(?<=^score)_.*_for_.*|_for_.*", "", rule) for number, rule in named}
    box_of = {rule: FAMILIES.get(rule.split("_")[0], rule) for rule in rules.values()}
    boxes = {number: box_of[rule] for number, rule in rules.items()}
    arrows = {(boxes[first], boxes[second]) for first, second in re.findall(r"(\d+) -> (\d+)", rulegraph)}
    lines = [
        f'"{box}" [label="{box}\\n{count} rules", fillcolor="#dcecf7"]'
        for box, count in sorted(Counter(box_of.values()).items())
        if count > 1
    ]
    lines += [f'"{first}" -> "{second}"' for first, second in sorted(arrows) if first != second]
    return "\n".join(["digraph rules {", STYLE, *lines, "}"])


with tempfile.TemporaryDirectory() as folder:
    command = snakemake_command(["--rulegraph", "--config", "replicates=1"])
    printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout
target = project_folder() / "docs" / "rule-graph.svg"
subprocess.run(["dot", "-Tsvg", "-o", target], input=collapsed(printed), text=True, check=True)
