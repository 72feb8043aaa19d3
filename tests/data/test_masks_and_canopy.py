import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from project import config

from krigbench.data import canopy
from krigbench.data.build import build_split
from krigbench.data.heaton import move_mask
from krigbench.data.simulate import grid_coords
from krigbench.data.sources import mirror_folder


@pytest.mark.parametrize(
    ("mask", "place"),
    [("published", (0, 1)), ("flipped_x", (4, 1)), ("flipped_y", (0, 2)), ("turned", (4, 2))],
)
def test_a_cloud_moves_to_its_mirror_image(mask, place):
    coords = grid_coords((5, 4), (0, 0), (1, 1))
    moved = move_mask(coords, (coords == (0, 1)).all(axis=1), mask)
    assert coords[moved].tolist() == [list(place)]


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.tuples(st.integers(1, 6), st.integers(1, 6)), st.integers(0, 99))
def test_two_flips_make_the_turn_in_any_row_order(shape, seed):
    rng = np.random.default_rng(seed)
    coords = rng.permutation(grid_coords(shape, (-95.9, 34.3), (0.01, 0.02)))
    masked = rng.uniform(size=len(coords)) < 0.4
    turned = move_mask(coords, masked, "turned")
    assert np.array_equal(move_mask(coords, move_mask(coords, masked, "flipped_x"), "flipped_y"), turned)
    assert np.array_equal(move_mask(coords, turned, "turned"), masked)


def test_canopy_sites_get_the_covariate_and_not_the_height(monkeypatch):
    table = pd.DataFrame(
        {"x": [1, 2, 3], "y": [4, 5, 6], "FCH": [7, 8, 9], "PTC": [10, 20, 30], "holdout": [0, 1, 0]}
    )
    monkeypatch.setattr(canopy, "read_object", lambda path: table)
    split = canopy.read_split("BCEF.rda")
    train, sites, truth = (
        pd.DataFrame(part).to_dict("list") for part in (split.train, split.sites, split.truth)
    )
    assert train == {"x": [1, 3], "y": [4, 6], "value": [7, 9], "tree_cover": [10, 30]}
    assert sites == {"x": [2], "y": [5], "tree_cover": [20]}
    assert truth == {"x": [2], "y": [5], "value": [8]}


@pytest.mark.parametrize(("name", "cells"), [("satellite_turned", 150_000 - 1_691), ("bcef", 188_717)])
def test_the_published_files_divide_every_value(name, cells):
    dataset, folder = config().datasets[name], mirror_folder()
    if folder is None or not (folder / dataset.file).exists():
        pytest.skip(f"needs {dataset.file} in the folder that KRIGBENCH_DATA_MIRROR names")
    split = build_split(dataset, folder / dataset.file)
    assert np.isfinite(np.r_[split.train["value"], split.truth["value"]]).sum() == cells
