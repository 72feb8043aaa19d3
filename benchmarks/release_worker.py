"""One measurement of `versus_release.py`, by whichever krigbench is first on the path.

It uses only what the release has too. The task and the answer are JSON, on the standard streams.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from krigbench.evaluation.basis_design import run_batch

import krigbench
from krigbench.data import files
from krigbench.evaluation import fitting, meter
from krigbench.evaluation.scores import score
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config
from krigbench.studies.plan import Plan

Record = dict[str, Any]


def plan_of(study: str) -> Plan:
    return plan_study(load_config(Path(krigbench.__file__).parents[2] / "config", {"replicates": 1}), study)


def runs(study: str) -> list[Record]:
    return [run.model_dump() for run in plan_of(study).own_runs]


def fits(method: str, data: str, settings: list[Record], threads: int) -> Record:
    """All of `settings` on one split, sharing work where this version can."""
    fitting.compile_kernels(method)
    inputs = Path(data, "train.parquet"), Path(data, "sites.parquet")
    truth = files.read_table(Path(data, "truth.parquet"))["value"]
    records: dict[int, Record] = {}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.parquet") for number in range(len(settings))]
        with meter.stopwatch() as spent:
            if hasattr(fitting, "sweeps"):
                for group in fitting.sweeps(method, settings):
                    given, outputs = ([each[number] for number in group] for each in (settings, paths))
                    records |= zip(
                        group, fitting.fit_sweep(method, given, *inputs, outputs, threads), strict=True
                    )
            else:
                for number, given in enumerate(settings):
                    records[number] = fitting.fit_files(method, given, *inputs, paths[number], threads)
        predictions = [files.read_predictions(path, records[0]["sites"]) for path in paths]
    scored = slice(len(truth))
    scores = [
        score(truth, each.mean[scored], each.sd if each.sd is None else each.sd[scored])
        for each in predictions
    ]
    return {
        "seconds": spent.seconds,
        "cpu_seconds": spent.cpu_seconds,
        **{
            key: [records[number][key] for number in sorted(records)]
            for key in ("fit_seconds", "predict_seconds")
        },
        "scores": {
            f"{number} {metric}": value
            for number, found in enumerate(scores)
            for metric, value in found.items()
            if np.isfinite(value)
        },
    }


def design(smoothness: float) -> Record:
    """The first replicate of the design of study `rbk`."""
    fitting.compile_kernels("rbk")
    chosen = plan_of("rbk").design
    with krigbench.limit_threads(1), meter.stopwatch() as spent:
        table = run_batch(chosen, smoothness, 1)
    cells = zip(*(table[key] for key in ("grid", "noise", "estimator", "bandwidth", "knots")), strict=True)
    scores = {" ".join(map(str, cell)): error for cell, error in zip(cells, table["mspe"], strict=True)}
    return {"seconds": spent.seconds, "cpu_seconds": spent.cpu_seconds, "scores": scores}


if __name__ == "__main__":
    warnings.simplefilter("ignore", krigbench.KrigbenchWarning)
    task = json.load(sys.stdin)
    json.dump({"runs": runs, "fits": fits, "design": design}[task.pop("kind")](**task), sys.stdout)
