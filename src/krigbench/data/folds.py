"""Folds for cross-validation. Rows at one place stay together, and the order of the rows changes nothing."""

from typing import Literal

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import InputError
from krigbench.geometry import SphereFrame, unit_vectors
from krigbench.numerics.grids.grid import Grid

FoldShape = Literal["blocks", "gaps", "random", "matched"]
BLOCKS_PER_FOLD = 12
FEWEST_PLACES = 10
# A grid that lacks less than this share of its cells has no gaps worth imitating.
LEAST_GAPS = 0.02


def usual_shape(coords: Floats, sites: Floats | None = None) -> FoldShape:
    """Like what will be predicted: any sites, or the gaps of a grid that has them. Otherwise blocks."""
    if sites is not None:
        return "matched"
    grid = Grid.detect(coords)
    return "gaps" if grid and len(coords) < (1 - LEAST_GAPS) * np.prod(grid.shape) else "blocks"


def require_places(coords: Floats, folds: int, where: str) -> None:
    found, needed = len(np.unique(coords @ [1, 1j])), max(FEWEST_PLACES, folds)
    if found < needed:
        raise InputError(f"{where}: {folds} folds need {needed} distinct places, but there are {found}")


def held_out(
    coords: Floats,
    shape: FoldShape,
    folds: int,
    seed: int,
    on_sphere: bool = False,
    sites: Floats | None = None,
) -> list[Bools]:
    """For each fold, the rows that it holds out. Only gaps may hold a row out twice, or never."""
    if on_sphere:
        frame = SphereFrame.around(coords)
        coords, sites = frame.turn(coords), None if sites is None else unit_vectors(frame.turn(sites))
    places, place_of_row = np.unique(coords, axis=0, return_inverse=True)
    points = unit_vectors(places) if on_sphere else places
    if shape == "gaps":
        # Imported here, because the other shapes need not wait for numba and SciPy to load.
        from krigbench.numerics.estimation.holdouts import gap_shaped

        masks = gap_shaped(points, folds, seed)
    else:
        rng = np.random.default_rng(seed)
        if shape == "random":
            fold = rng.permutation(len(points)) % folds
        elif shape == "matched":
            from krigbench.data.matched_folds import matched

            assert sites is not None
            fold = matched(points, sites, folds, rng)
        else:
            # Blocks with close numbers are neighbours, so each fold is spread over the whole region.
            dealt = np.concatenate([rng.permutation(folds) for _ in range(BLOCKS_PER_FOLD)])
            fold = dealt[_blocks(points, min(len(dealt), len(points)))]
        masks = [fold == number for number in range(folds)]
    return [mask[place_of_row.ravel()] for mask in masks]


def _blocks(points: Floats, count: int) -> Ints:
    """Numbers `count` compact blocks of equally many points, made by cuts across the longest side."""
    block = np.zeros(len(points), np.intp)
    if count > 1:
        # The slight preference keeps rounding from choosing between the sides of a square.
        sides = np.ptp(points, axis=0) * (1 - 1e-6 * np.arange(points.shape[1]))
        order = np.argsort(points[:, sides.argmax()], kind="stable")
        half = count // 2
        low, high = np.split(order, [len(points) * half // count])
        block[low], block[high] = _blocks(points[low], half), half + _blocks(points[high], count - half)
    return block
