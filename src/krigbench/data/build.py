"""Makes the split of any dataset in the config."""

import importlib
from pathlib import Path

import numpy as np

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.data import canopy, heaton
from krigbench.data.datasets import (
    Canopy,
    CloudedGrid,
    Dataset,
    Elevation,
    FileDataset,
    HeatonDataset,
    SampledField,
    SimulatedGlobe,
    SimulatedGrid,
    SimulatedStations,
    UsStations,
)
from krigbench.data.elevation import sample_elevations
from krigbench.data.simulate import cloud_mask, gaussian_field, grid_coords
from krigbench.data.split import Split
from krigbench.errors import InputError
from krigbench.papers.bradley import regions
from krigbench.papers.rbk import stations


def build_split(dataset: Dataset, *files: Path, replicate: int = 1) -> Split:
    """`files` are the dataset's downloads, or for an AIRS region the published ZIP in their place.

    `replicate` numbers a simulation or a fold, from 1.
    """
    if isinstance(dataset, FileDataset):
        return importlib.import_module(dataset.made_by).split(dataset, replicate)
    if len(files) != len(dataset.downloads):
        raise InputError(f"{dataset.title} needs the files {dataset.downloads}")
    split = _read(dataset, files, replicate)
    found = len(split.train["value"]), len(split.truth["value"])
    if found != (dataset.rows, dataset.sites):
        raise InputError(
            f"{dataset.title} splits into {found[0]} training rows and {found[1]} sites, "
            f"but the config declares {dataset.rows} and {dataset.sites}"
        )
    return split


def _read(dataset: Dataset, files: tuple[Path, ...], replicate: int) -> Split:
    assert not isinstance(dataset, FileDataset)
    if isinstance(dataset, SampledField):
        return _sampled_field(dataset, replicate)
    if isinstance(dataset, UsStations):
        return stations.split(dataset, *stations.read_us(*files), replicate)
    if isinstance(dataset, SimulatedStations):
        return stations.split(dataset, *stations.simulate(dataset), replicate)
    if isinstance(dataset, SimulatedGrid):
        return _simulated_grid(dataset)
    if isinstance(dataset, Elevation):
        return _elevation(dataset)
    if isinstance(dataset, SimulatedGlobe):
        return regions.simulated_split(dataset)
    (file,) = files
    if isinstance(dataset, HeatonDataset):
        return heaton.read_split(file, dataset.mask)
    if isinstance(dataset, Canopy):
        return canopy.read_split(file)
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


def _sampled_field(dataset: SampledField, replicate: int) -> Split:
    rng = np.random.default_rng([dataset.seed, replicate])
    shape, step = (dataset.cells_across,) * 2, (1 / (dataset.cells_across - 1),) * 2
    field = gaussian_field(shape, step, lambda h: dataset.variance * exponential(h, dataset.range), rng)
    kept = np.sort(rng.permutation(field.size)[: dataset.rows + dataset.sites])
    values = dataset.mean + field.ravel()[kept] + np.sqrt(dataset.nugget) * rng.standard_normal(len(kept))
    return Split.of(
        grid_coords(shape, (0, 0), step)[kept], values, rng.permutation(len(kept)) < dataset.sites
    )


def _elevation(dataset: Elevation) -> Split:
    image, origin, step = sample_elevations(dataset.stride)
    if dataset.shape[0] > image.shape[0] or dataset.shape[1] > image.shape[1]:
        raise InputError(f"at stride {dataset.stride} the elevation grid has only {image.shape} cells")
    corner = image[: dataset.shape[0], : dataset.shape[1]]
    return _under_clouds(dataset, grid_coords(dataset.shape, origin, step), corner)


def _under_clouds(dataset: CloudedGrid, coords: Floats, image: Floats) -> Split:
    cloudy = cloud_mask(dataset.shape, dataset.sites / image.size, np.random.default_rng(dataset.seed))
    return Split.of(coords, image.ravel(), cloudy.ravel())
