"""Makes the split of any dataset in the config."""

from pathlib import Path

import numpy as np
from matplotlib import cbook

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.data import heaton, regions
from krigbench.data.datasets import (
    CloudedGrid,
    Dataset,
    Elevation,
    HeatonDataset,
    SimulatedGlobe,
    SimulatedGrid,
)
from krigbench.data.simulate import cloud_mask, gaussian_field, grid_coords
from krigbench.data.split import Split
from krigbench.errors import InputError


def build_split(dataset: Dataset, file: Path | None = None) -> Split:
    """`file` is the dataset's download, or for an AIRS region the published ZIP in its place."""
    split = _read(dataset, file)
    found = len(split.train["value"]), len(split.truth["value"])
    if found != (dataset.rows, dataset.sites):
        raise InputError(
            f"{dataset.title} splits into {found[0]} training rows and {found[1]} sites, "
            f"but the config declares {dataset.rows} and {dataset.sites}"
        )
    return split


def _read(dataset: Dataset, file: Path | None) -> Split:
    if isinstance(dataset, SimulatedGrid):
        return _simulated_grid(dataset)
    if isinstance(dataset, Elevation):
        return _elevation(dataset)
    if isinstance(dataset, SimulatedGlobe):
        return regions.simulated_split(dataset)
    if file is None:
        raise InputError(f"{dataset.title} needs the file {dataset.file}")
    if isinstance(dataset, HeatonDataset):
        return heaton.read_split(file)
    read = regions.stand_in_split if file.name == dataset.file else regions.published_split
    return read(dataset, file)


def _simulated_grid(dataset: SimulatedGrid) -> Split:
    rng = np.random.default_rng([dataset.seed, 1])
    step = (dataset.step, dataset.step)
    field = gaussian_field(
        dataset.shape, step, lambda h: dataset.variance * exponential(h, dataset.range), rng
    )
    image = dataset.mean + field + np.sqrt(dataset.nugget) * rng.standard_normal(dataset.shape)
    return _under_clouds(dataset, grid_coords(dataset.shape, dataset.origin, step), image)


def _elevation(dataset: Elevation) -> Split:
    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        # The file's rows run north to south.
        image = sample["elevation"][::-1].T[:: dataset.stride, :: dataset.stride].astype(float)
        origin = float(sample["xmin"]), float(min(sample["ymin"], sample["ymax"]))
        step = dataset.stride * float(sample["dx"]), dataset.stride * float(sample["dy"])
    if dataset.shape[0] > image.shape[0] or dataset.shape[1] > image.shape[1]:
        raise InputError(f"at stride {dataset.stride} the elevation grid has only {image.shape} cells")
    corner = image[: dataset.shape[0], : dataset.shape[1]]
    return _under_clouds(dataset, grid_coords(dataset.shape, origin, step), corner)


def _under_clouds(dataset: CloudedGrid, coords: Floats, image: Floats) -> Split:
    cloudy = cloud_mask(dataset.shape, dataset.sites / image.size, np.random.default_rng(dataset.seed))
    return Split.of(coords, image.ravel(), cloudy.ravel())
