"""Checks on the published files themselves, where a mirror folder holds them."""

import numpy as np
import pytest
from project import config

from krigbench.data.build import build_split
from krigbench.data.files import coords_of
from krigbench.data.sources import mirror_folder
from krigbench.evaluation.scores import score
from krigbench.papers.heaton.distance_classes import distance_classes
from krigbench.papers.heaton.score_check import read_stored_predictions


def mirrored(name):
    folder = mirror_folder()
    if folder is None or not (folder / name).exists():
        pytest.skip(f"needs {name} in the folder that KRIGBENCH_DATA_MIRROR names")
    return folder / name


@pytest.mark.parametrize(
    ("name", "counts"),
    [("simulated", [36106, 5419, 1918, 729, 259]), ("satellite", [34443, 5411, 1906, 725, 255])],
)
def test_the_split_and_its_distance_classes(name, counts):
    dataset = config().datasets[name]
    split = build_split(dataset, mirrored(dataset.file))
    assert len(split.train["value"]) == 105_569
    assert np.bincount(distance_classes(coords_of(split.train), coords_of(split.sites))[0]).tolist() == counts


@pytest.mark.parametrize(
    ("name", "stored", "expected"),
    [
        ("simulated", "pp2-sim-pred.csv", [1.0586, 1.4312, 0.7613, 7.3323, 0.8940]),
        ("satellite", "pp2-real-pred.csv", [2.1454, 2.6444, 1.5518, 15.5144, 0.7902]),
    ],
)
def test_scores_of_the_authors_stored_predictions(name, stored, expected):
    truth, prediction = read_stored_predictions(mirrored(stored), mirrored(config().datasets[name].file))
    assert list(score(truth, prediction.mean, prediction.sd).values()) == pytest.approx(expected, abs=6e-5)


def test_stand_in_splits_divide_the_same_observations():
    datasets = [config().datasets[name] for name in ("region3", "region3_split2")]
    first, second = (build_split(dataset, mirrored(dataset.file)) for dataset in datasets)
    pooled = [np.sort(np.r_[split.train["value"], split.truth["value"]]) for split in (first, second)]
    np.testing.assert_array_equal(*pooled)
    assert not np.array_equal(first.truth["value"], second.truth["value"])
