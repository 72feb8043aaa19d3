"""One fit and prediction by PyKrige or GPBoost, in a process that never imports krigbench.

`versus_tools.py` starts this with the tool, a folder that holds train.csv and sites.csv, and the geometry.
It writes predictions.csv there. `outside_tool.R` does the same for gstat. The settings are a textbook's, an
exponential covariance with a nugget, and were fixed before any score was seen.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

# GPBoost is exact up to this many rows, and then uses Vecchia's approximation.
EXACT_ROWS, NEIGHBORS = 1000, 25
SITES_AT_ONCE = 5000


def design(table: pd.DataFrame, train: pd.DataFrame) -> np.ndarray:
    """An intercept, and the covariates that vary in the training data, standardised."""
    varying = [name for name in train.columns.difference(["x", "y", "value"]) if train[name].nunique() > 1]
    scaled = (table[varying] - train[varying].mean()) / train[varying].std()
    return np.column_stack([np.ones(len(table)), scaled])


def pykrige(train: pd.DataFrame, sites: pd.DataFrame, on_sphere: bool) -> tuple[np.ndarray, np.ndarray]:
    """Ordinary kriging of the residuals of a regression, with a variogram by weighted least squares."""
    from pykrige import OrdinaryKriging

    # Two rows at one place would make its system singular.
    train = train.groupby(["x", "y"], as_index=False).mean()
    slopes = np.linalg.lstsq(design(train, train), train["value"])[0]
    model = OrdinaryKriging(
        *(train["x"], train["y"], train["value"] - design(train, train) @ slopes),
        variogram_model="exponential",
        weight=True,
        coordinates_type="geographic" if on_sphere else "euclidean",
    )
    parts = [model.execute("points", part["x"], part["y"]) for part in _chunks(sites)]
    mean, variance = (np.concatenate(side) for side in zip(*parts, strict=True))
    return mean + design(sites, train) @ slopes, variance


def gpboost(train: pd.DataFrame, sites: pd.DataFrame, on_sphere: bool) -> tuple[np.ndarray, np.ndarray]:
    """Universal kriging by maximum likelihood. On the sphere, distances are chords."""
    from gpboost import GPModel

    def points(table: pd.DataFrame) -> np.ndarray:
        if not on_sphere:
            return table[["x", "y"]].to_numpy()
        east, north = np.radians(table[["x", "y"]].to_numpy()).T
        return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    large = {"gp_approx": "vecchia", "num_neighbors": NEIGHBORS} if len(train) > EXACT_ROWS else {}
    model = GPModel(gp_coords=points(train), cov_function="exponential", num_parallel_threads=1, **large)
    model.fit(y=train["value"].to_numpy(), X=design(train, train))
    parts = [
        model.predict(gp_coords_pred=points(part), X_pred=design(part, train), predict_var=True)
        for part in ([sites] if large else _chunks(sites))
    ]
    mean, variance = (np.concatenate([part[key] for part in parts]) for key in ("mu", "var"))
    return mean, variance


def _chunks(sites: pd.DataFrame) -> list[pd.DataFrame]:
    return [sites[start : start + SITES_AT_ONCE] for start in range(0, len(sites), SITES_AT_ONCE)]


def main(tool: str, folder: Path, geometry: str) -> None:
    train, sites = (pd.read_csv(folder / f"{name}.csv", dtype=float) for name in ("train", "sites"))
    # Loading the library stays out of the time.
    __import__(tool)
    started = time.process_time()
    mean, variance = {"pykrige": pykrige, "gpboost": gpboost}[tool](train, sites, geometry == "sphere")
    result = {"mean": mean, "variance": variance, "cpu_seconds": time.process_time() - started}
    pd.DataFrame(result).to_csv(folder / "predictions.csv", index=False)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
