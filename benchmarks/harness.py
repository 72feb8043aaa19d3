"""What the benchmarks share."""

import argparse
import importlib.util
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from scipy.ndimage import map_coordinates

import krigbench
from krigbench.arrays import Floats
from krigbench.atomic import write_text
from krigbench.covariance import exponential
from krigbench.data.example import Example
from krigbench.data.simulate import gaussian_field
from krigbench.evaluation.meter import hardware, versions
from krigbench.evaluation.scores import score
from krigbench.threads import thread_count

NEIGHBORS = 25
# From tune_gpboost.py. The rest are GPBoost's defaults: L-BFGS, random order, observed neighbours only.
FASTEST_GPBOOST = {"delta_rel_conv": 1e-4}
Record = dict[str, Any]


def parse_arguments(
    description: str | None,
    output: str,
    rows: int | None,
    extend: Callable[[argparse.ArgumentParser], None] = lambda parser: None,
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        default=Path("results/data/satellite"),
        help="folder with train.parquet, sites.parquet and truth.parquet",
    )
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks") / output)
    parser.add_argument("--threads", type=int, default=thread_count(), help="threads for each tool")
    parser.add_argument("--rows", type=int, default=rows, help="keep a central disc of this many rows")
    extend(parser)
    arguments = parser.parse_args()
    if not has_gpboost():
        parser.error("GPBoost is not installed; run: pip install -e '.[gpboost]'")
    for name in "train", "sites", "truth":
        if not (path := arguments.data / f"{name}.parquet").exists():
            parser.error(f"{path} is missing; './reproduce heaton' makes the satellite data")
    if arguments.threads < 1 or (arguments.rows is not None and arguments.rows < 100):
        parser.error("--threads must be at least 1, and --rows at least 100")
    return arguments


def read_data(folder: Path, rows: int | None) -> Example:
    def columns(name: str, *keys: str) -> Floats:
        table = pq.read_table(folder / f"{name}.parquet")
        return np.column_stack([table[key].to_numpy() for key in keys])

    coords, values = columns("train", "x", "y"), columns("train", "value")[:, 0]
    sites, truth = columns("sites", "x", "y"), columns("truth", "value")[:, 0]
    kept, scored = np.full(len(values), True), np.isfinite(truth)
    if rows is not None and rows < len(values):
        # A disc keeps the spacing of the data, and so the shape of the likelihood; thinning would not.
        distance, site_distance = (np.hypot(*(places - coords.mean(axis=0)).T) for places in (coords, sites))
        radius = np.sort(distance)[rows]
        kept, scored = distance < radius, scored & (site_distance < radius)
    return Example(coords[kept], values[kept], sites[scored], truth[scored])


def scattered(rows: int) -> Example:
    """Uniform points in the unit square, and a tenth as many sites, with noise of variance 0.1.

    The field is exponential with variance 4 and range 0.05. It is drawn on a grid and interpolated.
    """
    rng, cells = np.random.default_rng(rows), min(2 * math.isqrt(rows), 2048)
    field = gaussian_field((cells, cells), (1 / cells,) * 2, lambda h: 4 * exponential(h, 0.05), rng)
    places = rng.uniform(size=(rows + rows // 10, 2))
    values = map_coordinates(field, (cells - 1) * places.T, order=1) + rng.normal(0, 0.1**0.5, len(places))
    return Example(places[:rows], values[:rows], places[rows:], values[rows:])


def run(
    tool: str, data: Example, threads: int, options: Record | None = None, time_limit: float | None = None
) -> Record:
    """Times, memory, estimates and scores of one fit and prediction in a fresh process.

    `tool` is gpboost or one of our methods.
    """
    with tempfile.TemporaryDirectory() as folder:
        arrays, job = Path(folder) / "data.npz", Path(folder) / "job.json"
        np.savez(arrays, coords=data.coords, values=data.values, sites=data.sites)
        task = {"tool": tool, "data": str(arrays), "threads": threads, "neighbors": NEIGHBORS}
        job.write_text(json.dumps(task | {"options": options or {}}))
        limits = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(threads))
        command = [sys.executable, Path(__file__).with_name("contender.py"), job]
        subprocess.run(command, check=True, env=os.environ | limits, timeout=time_limit)
        result = json.loads(job.read_text())
    scores = score(data.truth, np.array(result.pop("mean")), np.array(result.pop("sd")))
    return {"options": options or {}, **result, "scores": scores}


def add_common_log_likelihood(results: list[Record], data: Example) -> None:
    """Each tool orders the data its own way, so their optima are compared under one ordering: max-min."""
    for result in results:
        fixed = {key: result["parameters"][key] for key in ("variance", "range", "nugget")}
        model = krigbench.method("vecchia", neighbors=NEIGHBORS, trend="linear", **fixed)
        result["common_log_likelihood"] = model.fit(data.coords, data.values).parameters["log_likelihood"]


def write_report(report: Record, arguments: argparse.Namespace, data: Example) -> None:
    context = {
        "data": arguments.data.name,
        "rows": len(data.values),
        "sites": len(data.truth),
        "neighbors": NEIGHBORS,
        "prediction_neighbors": 2 * NEIGHBORS,
        "threads": arguments.threads,
    }
    write_json(arguments.output, context | machine() | report)
    print(f"wrote {arguments.output}")


def has_gpboost() -> bool:
    return importlib.util.find_spec("gpboost") is not None


def machine() -> Record:
    theirs = {"gpboost": version("gpboost")} if has_gpboost() else {}
    return {"hardware": hardware(), "versions": versions() | theirs}


def write_json(path: Path, report: Record) -> None:
    write_text(path, json.dumps(report, indent=2) + "\n")
