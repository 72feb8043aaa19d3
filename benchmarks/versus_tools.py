"""Score PyKrige, gstat and GPBoost on the splits of study suite.

Each fit has a process of its own, with one thread and a limit on its CPU time and memory. A tool that is
absent, fails or meets a limit is recorded as such. Results are merged into the output, so tasks can be run
in pieces. `tools_table.py` sets the record beside the study's own scores.
"""

import argparse
import importlib.util
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Record, machine, write_json

from krigbench import Prediction
from krigbench.data import files
from krigbench.evaluation.pooling import pooled
from krigbench.evaluation.scores import score_prediction
from krigbench.papers.suite.tables import training_mean
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config

HERE = Path(__file__).parent
TOOLS = {"pykrige": "PyKrige", "gstat": "gstat", "gpboost": "GPBoost"}
OUT_OF_MEMORY = ("MemoryError", "bad_alloc", "cannot allocate")


class UnfinishedError(Exception):
    """Its arguments are a status and the reason."""


def installed_version(tool: str) -> str | None:
    if tool != "gstat":
        return version(tool) if importlib.util.find_spec(tool) else None
    if not shutil.which("Rscript"):
        return None
    asked = ["Rscript", "-e", 'cat(format(packageVersion("gstat")))']
    return subprocess.run(asked, capture_output=True, text=True, check=False).stdout or None


def run_limited(command: list[str | Path], seconds: int, gigabytes: float) -> str:
    """What the command wrote to its error stream. The limit is on CPU time, which other work leaves alone."""

    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 5))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 2**30),) * 2)

    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    done = subprocess.run(
        command, env=os.environ | threads, preexec_fn=limit, capture_output=True, text=True, check=False
    )
    if done.returncode == -signal.SIGXCPU:
        raise UnfinishedError("out of time", f"stopped after {seconds} CPU seconds")
    if any(sign in done.stderr for sign in OUT_OF_MEMORY):
        raise UnfinishedError("out of memory", f"needs over {gigabytes:g} GB")
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if "Error" in line]
        raise UnfinishedError("failed", lines[-1] if lines else f"exit status {done.returncode}")
    return " ".join(done.stderr.split())


def predict(tool: str, split: Path, geometry: str, limits: Record) -> tuple[Prediction, float, str]:
    """The prediction, its CPU seconds, and any warning. The tool is given no path to the truth."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("train", "sites"):
            table = pd.DataFrame(files.read_table(split / f"{name}.parquet"))
            table.to_csv(Path(scratch, f"{name}.csv"), index=False)
        in_r, in_python = (
            ["Rscript", HERE / "outside_tool.R"],
            [sys.executable, HERE / "outside_tool.py", tool],
        )
        said = run_limited([*(in_r if tool == "gstat" else in_python), scratch, geometry], **limits)
        found = pd.read_csv(Path(scratch, "predictions.csv"), dtype=float)
    if lacking := (~np.isfinite(found).all(axis=1)).sum():
        raise UnfinishedError("failed", f"no prediction at {lacking} of {len(found)} sites. {said}".strip())
    # Rounding can leave a variance a hair below zero.
    sd = np.sqrt(found["variance"].clip(lower=0).to_numpy())
    return Prediction(found["mean"].to_numpy(), sd), float(found["cpu_seconds"][0]), said


def run_task(tool: str, splits: list[Path], geometry: str, limits: Record) -> Record:
    """Folds are pooled, as in the study. The training mean's CRPS tells whether two runs had one split."""
    try:
        predictions, seconds, said = zip(
            *(predict(tool, each, geometry, limits) for each in splits), strict=True
        )
    except UnfinishedError as error:
        return dict(zip(("status", "reason"), error.args, strict=True))
    given, held = (
        [files.read_table(split / f"{part}.parquet")["value"] for split in splits]
        for part in ("train", "truth")
    )
    truth, yardstick = np.concatenate(held), pooled(list(map(training_mean, given, map(len, held))))
    return {
        "status": "finished",
        "scores": score_prediction(truth, pooled(predictions)),
        "cpu_seconds": float(np.mean(seconds)),
        "warnings": sorted(set(filter(None, said))),
        "training_mean_crps": score_prediction(truth, yardstick)["crps"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=Path("results"), help="where the study was run")
    parser.add_argument("--demo", action="store_true", help="take the demo's tasks from there")
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks/versus_tools.json"))
    parser.add_argument("--tools", nargs="+", choices=list(TOOLS), default=list(TOOLS))
    parser.add_argument("--tasks", nargs="+", help="datasets of the study; all by default")
    parser.add_argument("--seconds", type=int, default=300, help="limit on the CPU time of one fit")
    parser.add_argument("--gigabytes", type=float, default=8, help="limit on its memory, on Linux")
    arguments = parser.parse_args()
    config = load_config(HERE.parent / "config")
    planned = plan_study(config, "suite", demo=arguments.demo).datasets
    data = arguments.results / ("demo/data" if arguments.demo else "data")
    for task in (tasks := arguments.tasks or list(planned)):
        if task not in planned:
            parser.error(f"the study has no task {task!r}; it has {', '.join(planned)}")
        if not all((data / instance / "truth.parquet").exists() for instance in planned[task].instances):
            parser.error(f"{data} lacks {task}; './reproduce suite' makes the splits")

    limits = {"seconds": arguments.seconds, "gigabytes": arguments.gigabytes}
    earlier = json.loads(arguments.output.read_text())["tools"] if arguments.output.exists() else {}
    for tool in arguments.tools:
        found = installed_version(tool)
        cases = earlier.setdefault(tool, {task: {"status": "not tried"} for task in planned})
        for task in tasks:
            splits = [data / instance for instance in planned[task].instances]
            case = (
                run_task(tool, splits, config.datasets[task].geometry, limits)
                if found
                else {"status": "absent"}
            )
            cases[task] = case | {"version": found, "limits": limits}
            print(tool, task, case["status"], case.get("reason", ""), flush=True)
            write_json(arguments.output, machine() | {"threads": 1, "tools": earlier})


if __name__ == "__main__":
    main()
