"""Time and memory of `krigbench predict --by date`: 100 stations onto 10,000 cells, at two numbers of days.

Memory is the peak, sampled five times a second, of the command and its workers together.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from harness import Record, machine, write_json
from scipy.spatial.distance import cdist

from krigbench.covariance import exponential
from krigbench.threads import thread_count

STATIONS, SIDE = 100, 100


def stations(days: int) -> pd.DataFrame:
    """Each day is a fresh exponential field with noise, about a seasonal mean."""
    rng = np.random.default_rng(0)
    places = np.vstack([[0.5, 0.5], [SIDE - 0.5] * 2, rng.uniform(0, SIDE, (STATIONS - 2, 2))])
    root = np.linalg.cholesky(4 * exponential(cdist(places, places), SIDE / 4) + 0.2 * np.eye(STATIONS))
    values = 10 - 8 * np.cos(np.arange(days) / 58)[:, None] + rng.normal(size=(days, STATIONS)) @ root.T
    dates = np.repeat(pd.date_range("2023-01-01", periods=days).date, STATIONS)
    x, y = np.tile(places.T, days)
    return pd.DataFrame({"date": dates, "x": x, "y": y, "temp": values.ravel().round(2)})


def run(days: int, arguments: argparse.Namespace) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder) / "days.csv", Path(folder) / f"maps.{arguments.format}"
        stations(days).to_csv(data, index=False)
        command = [
            sys.executable,
            "-c",
            "from krigbench.cli import app; app()",
            "predict",
            data,
            "-o",
            output,
        ]
        command += ["--by", "date", "--grid", "1", "--crs", "EPSG:28992", "--method", arguments.method]
        start, cpu, peak = time.perf_counter(), cpu_seconds(), 0
        process = psutil.Popen([*command, "--threads", str(arguments.threads)], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
            time.sleep(0.2)
        if process.returncode:
            raise SystemExit(f"predict failed on {days} days")
        return {
            "layers": days,
            "seconds": time.perf_counter() - start,
            "cpu_seconds": cpu_seconds() - cpu,
            "peak_mb": peak / 2**20,
            "file_mb": output.stat().st_size / 2**20,
        }


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layers", type=int, nargs="+", default=[90, 365])
    parser.add_argument("--method", default="vecchia")
    parser.add_argument("--format", default="nc", choices=["nc", "tif", "parquet", "csv", "gpkg"])
    parser.add_argument("--threads", type=int, default=thread_count())
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks/layers.json"))
    arguments = parser.parse_args()
    # This compiles the kernels.
    run(1, arguments)
    cases = [run(days, arguments) for days in arguments.layers]
    print(pd.DataFrame(cases).round(1).to_string(index=False))
    about = {key: getattr(arguments, key) for key in ("method", "format", "threads")}
    write_json(arguments.output, machine() | about | {"stations": STATIONS, "cells": SIDE**2, "cases": cases})


if __name__ == "__main__":
    main()
