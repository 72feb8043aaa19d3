"""Set the record of `versus_tools.py` beside the scores of study suite, as a Markdown table."""

import argparse
import json
import math
import re
from pathlib import Path

import pandas as pd
from harness import Record
from versus_tools import HERE, TOOLS

from krigbench.atomic import write_text
from krigbench.papers.suite.tables import AUTO, BASELINE, TRAINING_MEAN
from krigbench.reporting.markup import markdown_table, number_text
from krigbench.studies.load import load_config

# The table in a page, which starts at its header and ends at a blank line.
IN_PAGE = re.compile(r"(?m)^\| Task \| Training mean \|.*\n(?:\|.*\n)*")


def cell(crps: float, cvg: float, seconds: float) -> str:
    return f"{number_text(crps)} ({cvg:.0%}, {number_text(seconds, 2)} s)"


def table(record: Record, standings: pd.DataFrame) -> str:
    datasets = load_config(HERE.parent / "config").datasets
    runs = standings.query("variant == 'main'").set_index(["task", "method"])
    ours = [method for method in (AUTO, BASELINE) if method in set(standings["method"])]
    rows = []
    for task in standings["task"].unique():
        yardstick = runs.at[(task, TRAINING_MEAN), "crps"]
        row = [datasets[task].title, number_text(yardstick)]
        row += [cell(*runs.loc[(task, method), ["crps", "cvg", "cpu_seconds"]]) for method in ours]
        for tool in TOOLS:
            case = record["tools"].get(tool, {}).get(task, {"status": "not tried"})
            if case["status"] != "finished":
                row.append(case["status"])
            elif math.isclose(case["training_mean_crps"], yardstick, rel_tol=1e-4):
                text = cell(case["scores"]["crps"], case["scores"]["cvg"], case["cpu_seconds"])
                row.append(text + " †" * bool(case["warnings"]))
            else:
                raise SystemExit(f"{tool} was run on another split of {task}; run versus_tools.py again")
        rows.append(row)
    return markdown_table(["Task", "Training mean", *ours, *TOOLS.values()], rows, text_columns=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, default=Path("results/reference/benchmarks/versus_tools.json"))
    parser.add_argument(
        "--study", type=Path, default=Path("results/suite"), help="a run, or its published copy"
    )
    parser.add_argument("--page", type=Path, help="replace the table in this page, instead of printing it")
    arguments = parser.parse_args()
    for path in (arguments.record, standings := arguments.study / "tables/standings.csv"):
        if not path.exists():
            parser.error(f"{path} is missing")
    text = table(json.loads(arguments.record.read_text()), pd.read_csv(standings))
    if arguments.page is None:
        print(text, end="")
    elif IN_PAGE.search(page := arguments.page.read_text(encoding="utf-8")):
        write_text(arguments.page, IN_PAGE.sub(lambda _: text, page))
    else:
        parser.error(f"{arguments.page} has no such table")


if __name__ == "__main__":
    main()
