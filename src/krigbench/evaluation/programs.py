"""One fit by an outside program, which reads and writes CSV files. It is given no path to the truth."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from krigbench.data import files
from krigbench.errors import FitError, InputError
from krigbench.evaluation import meter
from krigbench.prediction import Prediction

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
STOPWATCH = Path(__file__).with_name("program_meter.py")


def fit_program(
    name: str,
    command: Sequence[str],
    settings: Mapping[str, Any],
    *,
    train: Path,
    sites: Path,
    predictions: Path,
    scratch: Path,
    threads: int = 1,
    time_limit: float | None = None,
) -> dict[str, Any]:
    """Write the predictions, and return the record of the run.

    After a failure the CSV files and all that the program printed stay in the folder `scratch`.
    """
    if shutil.which(command[0]) is None:
        raise InputError(f"{name} needs the program {command[0]}, which is not installed or not executable")
    data, places = files.read_table(train, ("x", "y", "value")), files.read_table(sites, ("x", "y"))
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    paths = [scratch / f"{part}.csv" for part in ("train", "sites", "predictions")]
    for path, columns in zip(paths, (data, places), strict=False):
        pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n")
    words = [f"{key}={v if isinstance(v, str) else json.dumps(v)}" for key, v in settings.items()]
    spent = _run([*command, *map(str, paths), *words], scratch, threads, time_limit)
    files.write_predictions(predictions, read_csv_predictions(paths[-1], len(places["x"])))
    shutil.rmtree(scratch)
    return {
        "method": name,
        "command": [Path(word).name if Path(word).is_absolute() else word for word in command],
        "settings": dict(settings),
        "parameters": {},
        "converged": None,
        "warnings": [],
        "seed": settings.get("seed"),
        "rows": len(data["x"]),
        "sites": len(places["x"]),
        "threads": threads,
        # One process does both, so its whole time stands under the fit.
        "fit_seconds": spent["seconds"],
        "predict_seconds": 0.0,
        "cpu_seconds": spent["cpu_seconds"],
        "compile_seconds": 0.0,
        "peak_mb": spent["peak_mb"],
        "versions": meter.versions(),
        "hardware": meter.hardware(),
    }


def read_csv_predictions(path: Path, sites: int) -> Prediction:
    """A column that is there must be whole. Others, such as R's row names, are ignored."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, skipinitialspace=True)
    except FileNotFoundError:
        raise InputError(f"the program did not write {path}, its third argument") from None
    except ValueError as error:
        raise InputError(f"cannot read {path}: {' '.join(str(error).split())}") from None
    if "mean" not in table:
        raise InputError(f"{path} lacks the column 'mean'; its header has {', '.join(map(repr, table))}")
    columns = {}
    for name in table.columns.intersection(files.PREDICTION_COLUMNS):
        if (wrong := pd.to_numeric(table[name], errors="coerce").isna().to_numpy()).any():
            cell = table[name].iloc[wrong.argmax()]
            raise InputError(f"{path}: {name} is {cell!r} in row {wrong.argmax() + 1}, and must be a number")
        columns[name] = table[name].to_numpy().astype(float)
    return files.checked_prediction(path, columns, sites)


def _run(command: Sequence[str], scratch: Path, threads: int, time_limit: float | None) -> dict[str, Any]:
    report, output = scratch / "spent.json", scratch / "printed.txt"
    print(shlex.join(command), flush=True)
    with output.open("wb") as printed:
        subprocess.run(
            [sys.executable, "-I", "-S", STOPWATCH, report, json.dumps(time_limit), *command],
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.STDOUT,
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)),
        )
    print(text := output.read_text(encoding="utf-8", errors="replace"), end="")
    spent = json.loads(report.read_text(encoding="utf-8")) if report.exists() else {"status": "unknown"}
    if spent["status"] is None:
        raise FitError(f"{command[0]} was stopped after {time_limit:g} s; raise time_limit")
    if spent["status"] != 0:
        last = " ".join(" ".join(text.splitlines()[-3:]).split())[-300:]
        raise FitError(
            f"{command[0]} ended with status {spent['status']} (its files are in {scratch}): {last}"
        )
    return spent
