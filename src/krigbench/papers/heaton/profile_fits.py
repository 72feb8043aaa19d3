"""SPDE fits at fixed ranges, from below our estimate up to the authors' start. They see no test value."""

from pathlib import Path

import numpy as np

from krigbench.data import files
from krigbench.numerics.grids.grid import Grid
from krigbench.registry import method

# Even steps in the logarithm, where 0 is our estimate and 1 is the authors' start.
STEPS = np.arange(-1, 6) / 5


def fit_profile(train: Path, sites: Path, main: Path, means: Path, fits: Path) -> None:
    """The job of rule `spde_profile_fits`. `main` is the record of the fit that estimated the range."""
    data, record = files.read_table(train), files.read_record(main)
    coords, places = files.coords_of(data), files.coords_of(files.read_table(sites))
    grid = Grid.require(coords, "the profile")
    # The simulated row is scored at every hidden cell, and some of those have no satellite value.
    hidden = grid.origin + grid.step * np.argwhere(np.isnan(grid.image(coords, data["value"])))
    settings, estimate = record["settings"], record["parameters"]["range"]
    # The authors start at the median of their prior, which is a tenth of the grid's longer side.
    start = settings["range_prior"][0] if settings["range_prior"] else np.ptp(coords, axis=0).max() / 10
    points, columns = [], {}
    for index, range_ in enumerate(np.sort(estimate * (start / estimate) ** STEPS).tolist()):
        model = method("spde", **(settings | {"range": range_})).fit(coords, data["value"])
        columns[str(index)] = model.predict(places).mean
        lower, upper = model.predict(hidden).interval(0.95)
        fitted = {key: model.parameters[key] for key in ("range", "variance", "nugget", "log_likelihood")}
        points.append(fitted | {"width": float(np.mean(upper - lower)), "warnings": " ".join(model.warnings)})
    files.write_table(means, columns)
    files.write_record(fits, {"estimate": estimate, "start": start, "points": points})
