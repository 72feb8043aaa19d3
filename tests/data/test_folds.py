"""Folds, and the dataset that is a user's own file."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from krigbench import InputError
from krigbench.data.build import build_split
from krigbench.data.datasets import FileDataset
from krigbench.data.example import example_field
from krigbench.data.folds import held_out, usual_shape
from krigbench.errors import KrigbenchWarning
from krigbench.fingerprint import source_files

SHAPES = ["blocks", "gaps", "random"]


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(size=(count, 2))


@given(st.integers(10, 300), st.integers(2, 10), st.sampled_from(["blocks", "random"]), st.integers(0, 99))
def test_every_row_is_held_out_once_in_folds_of_like_size(count, folds, shape, seed):
    masks = np.array(held_out(scattered(count, seed), shape, folds, seed))
    assert (masks.sum(axis=0) == 1).all()
    assert masks.sum(axis=1).min() >= max(1, 0.5 * (count // folds))


@pytest.mark.parametrize("shape", SHAPES)
def test_folds_follow_places_and_not_rows_or_units(shape):
    coords, order = np.tile(scattered(200), (2, 1)), np.random.default_rng(1).permutation(400)
    masks = np.array(held_out(coords, shape, 3, 0))
    np.testing.assert_array_equal(masks[:, :200], masks[:, 200:])
    np.testing.assert_array_equal(held_out(1000 * coords[order] + 5e6, shape, 3, 0), masks[:, order])
    assert (masks != held_out(coords, shape, 3, 1)).any()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_dateline_changes_no_fold(shape):
    home = 20 * scattered(300) - 10
    across = np.column_stack([home[:, 0] % 360 - 180, home[:, 1]])
    np.testing.assert_array_equal(held_out(across, shape, 3, 0, True), held_out(home, shape, 3, 0, True))


def test_blocks_lie_further_from_the_training_data_than_random_rows():
    coords, reach = scattered(3000), {}
    for shape in ("blocks", "random"):
        held = held_out(coords, shape, 3, 0)[0]
        reach[shape] = KDTree(coords[~held]).query(coords[held])[0].mean()
    assert reach["blocks"] > 3 * reach["random"]


def test_only_a_grid_with_gaps_gets_gaps_by_default():
    field = example_field((20, 15))
    layouts = field.coords, np.vstack([field.coords, field.sites]), scattered(100)
    assert [usual_shape(coords) for coords in layouts] == ["gaps", "blocks", "blocks"]


@pytest.fixture
def dataset(tmp_path):
    east, north = scattered(60).T
    table = pd.DataFrame({"east": east, "north": north, "zinc": 1 + np.arange(60.0), "value": north**2})
    table.to_csv(tmp_path / "obs.csv", index=False)
    keys = {"kind": "file", "path": str(tmp_path / "obs.csv"), "value": "zinc"}
    return lambda **more: FileDataset.parse(keys | more, "datasets.yaml")


def test_a_split_holds_logarithms_and_keeps_the_truth_from_the_sites(dataset):
    own = dataset(transform="log", covariates=["value"], units="ppm")
    splits = [build_split(own, replicate=fold) for fold in (1, 2, 3)]
    assert (own.title, own.units, own.rows) == ("obs.csv", "log ppm", 60)
    truth = np.concatenate([split.truth["value"] for split in splits])
    np.testing.assert_allclose(np.sort(np.exp(truth)), 1 + np.arange(60))
    for split in splits:
        assert list(split.sites) == ["x", "y", "value_"]
        np.testing.assert_allclose(split.train["value_"], split.train["y"] ** 2)
        assert len(split.train["value"]) + len(split.truth["value"]) == 60
        assert not np.isin(split.truth["value"], split.train["value"]).any()


def test_test_rows_at_training_places_are_pointed_out(dataset):
    with pytest.warns(KrigbenchWarning, match="60 of the 60 rows"):
        build_split(dataset(test=dataset().path))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"test": "other.csv", "folds": 3}, "either test, or folds"),
        ({"fold": 3}, "did you mean 'folds'"),
        ({"folds": 61}, "need 61 distinct places, but there are 60"),
        ({"path": "absent.csv"}, "absent.csv does not exist"),
        ({"value": "lead"}, "lead"),
    ],
)
def test_a_mistake_is_named(dataset, keys, cause):
    with pytest.raises(InputError, match=cause):
        assert dataset(**keys).rows


def test_an_edit_to_the_reader_leaves_the_papers_splits_alone():
    def reads_csv(module):
        return any(path.name == "delimited.py" for path in source_files(module))

    assert reads_csv(FileDataset.made_by)
    assert not reads_csv("krigbench.data.build")
