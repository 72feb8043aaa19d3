"""One timed fit and prediction by one tool, in a process of its own.

GPBoost slows greatly in a process that has run numba kernels, so neither tool is imported beside the other.
`harness.py` starts this script with a job file, which it replaces with the result.
"""

import json
import re
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

WARM_UP_ROWS = 60
# A fixed mesh would make the warm-up as slow as the fit.
MESH_SETTINGS = ("spacing", "cutoff")
Floats = NDArray[np.float64]
Record = dict[str, Any]
Predictor = Callable[[Floats], tuple[Floats, Floats]]


def fit_krigbench(coords: Floats, values: Floats, job: Record) -> tuple[Predictor, Record]:
    import krigbench

    with krigbench.limit_threads(job["threads"]):
        model = krigbench.method(job["tool"], trend="linear", **job["options"]).fit(coords, values)

    def predict(sites: Floats) -> tuple[Floats, Floats]:
        with krigbench.limit_threads(job["threads"]):
            prediction = model.predict(sites)
        return prediction.mean, prediction.sd

    return predict, {key: model.parameters.get(key) for key in ("variance", "range", "nugget", "iterations")}


def fit_gpboost(coords: Floats, values: Floats, job: Record) -> tuple[Predictor, Record]:
    import gpboost

    def design(places: Floats) -> Floats:
        return np.column_stack([np.ones(len(places)), (places - coords.mean(axis=0)) / coords.std(axis=0)])

    options = dict(job["options"])
    model = gpboost.GPModel(
        gp_coords=coords,
        cov_function="exponential",
        gp_approx="vecchia",
        num_neighbors=job["neighbors"],
        vecchia_ordering=options.pop("vecchia_ordering", "random"),
        num_parallel_threads=job["threads"],
    )
    model.set_prediction_data(
        vecchia_pred_type=options.pop("vecchia_pred_type", None), num_neighbors_pred=2 * job["neighbors"]
    )
    model.fit(y=values, X=design(coords), params=options)

    def predict(sites: Floats) -> tuple[Floats, Floats]:
        prediction = model.predict(gp_coords_pred=sites, X_pred=design(sites), predict_var=True)
        return prediction["mu"], np.sqrt(prediction["var"])

    nugget, variance, range_ = np.ravel(model.get_cov_pars(format_pandas=False)).tolist()
    iterations = int(model._get_num_optim_iter())
    return predict, {"variance": variance, "range": range_, "nugget": nugget, "iterations": iterations}


def peak_mb() -> float:
    """As in `krigbench.evaluation.meter`, which would bring numba into GPBoost's process."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def main(path: Path) -> None:
    job = json.loads(path.read_text())
    fit = fit_gpboost if job["tool"] == "gpboost" else fit_krigbench
    with np.load(job["data"]) as data:
        coords, values, sites = data["coords"], data["values"], data["sites"]

    # Imports, and the compiling or loading of kernels, happen here and stay out of the times.
    begun = time.perf_counter()
    few = slice(None, None, max(1, len(values) // WARM_UP_ROWS))
    light = {key: value for key, value in job["options"].items() if key not in MESH_SETTINGS}
    with warnings.catch_warnings(action="ignore"):
        fit(coords[few], values[few], job | {"options": light})[0](sites[:WARM_UP_ROWS])
    start_mb = peak_mb()

    started, cpu = time.perf_counter(), time.process_time()
    predict, parameters = fit(coords, values, job)
    fitted = time.perf_counter()
    mean, sd = predict(sites)
    finished = time.perf_counter()
    result = {
        "seconds": finished - started,
        "fit_seconds": fitted - started,
        "predict_seconds": finished - fitted,
        "cpu_seconds": time.process_time() - cpu,
        "excluded_warm_up_seconds": started - begun,
        "peak_mb": peak_mb(),
        "start_mb": start_mb,
        "parameters": parameters,
        "mean": mean.tolist(),
        "sd": sd.tolist(),
    }
    path.write_text(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
