"""Makes the split of any dataset in the config."""

import importlib
from pathlib import Path

import numpy as np

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.data import canopy, heaton
from krigbench.data.datasets import (
    BaseDataset,
    Canopy,
    CloudedGrid,
    Elevation,
    FileDataset,
    HeatonDataset,
    SampledField,
    SimulatedGrid,
)
from krigbench.data.elevation import sample_elevations
from krigbench.data.simulate import cloud_mask, gaussian_field, grid_coords
from krigbench.data.split import Split
from krigbench.errors import InputError


def build_split(dataset: BaseDataset, *files: Path, replicate: int = 1) -> Split:
    """`files` are the dataset's downloads, or the file that the user supplied in their place.

    `replicate` numbers a simulation or a fold, from 1.
    """
    maker = importlib.import_module(dataset.made_by)
    if isinstance(dataset, FileDataset):
        return maker.split(dataset, replicate)
    if len(files) != len(dataset.downloads):
        raise InputError(f"{dataset.title} needs the files {dataset.downloads}")
    split = maker.make_split(dataset, files, replicate)
    found = len(split.train["value"]), len(split.truth["value"])
    declared = dataset.rows, dataset.sites
    # Folds may differ a little in size.
    if sum(found) != sum(declared) if getattr(dataset, "folds", None) else found != declared:
        raise InputError(
            f"{dataset.title} splits into {found[0]} training rows and {found[1]} sites, "
            f"but the config declares {dataset.rows} and {dataset.sites}"
        )
    return split


def make_split(dataset: BaseDataset, files: tuple[Path, ...], replicate: int) -> Split:
    if isinstance(dataset, SampledField):
        return _sampled_field(dataset, replicate)
    if isinstance(dataset, SimulatedGrid):
        return _simulated_grid(dataset)
    if isinstance(dataset, Elevation):
        return _elevation(dataset)
    if isinstance(dataset, HeatonDataset):
        return heaton.read_split(files[0], dataset.mask)
    assert isinstance(dataset, Canopy)
    return canopy.read_split(files[0])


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
