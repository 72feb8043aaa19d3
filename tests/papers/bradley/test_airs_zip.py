import zipfile

import numpy as np
import pytest
from project import config

from krigbench import InputError
from krigbench.data.build import build_split
from krigbench.papers.bradley import airs_zip
from krigbench.studies.expand import plan_study

RNG = np.random.default_rng(0)
# Latitude, longitude and CO2, as published.
TRAIN, VALIDATION = (RNG.uniform([36, -99.5, 380], [49, -80, 400], (count, 3)).round(3) for count in (57, 14))


def text(rows, header=""):
    return header + "".join(",".join(map(str, row)) + "\r\n" for row in rows)


def make_zip(path, train=None, validation=None, header="", top=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{top}Small/training.csv", text(TRAIN, header) if train is None else train)
        archive.writestr(f"{top}Small/Validation.CSV", validation or text(VALIDATION, header))
        archive.writestr(f"__MACOSX/{top}Small/._training.csv", b"\0\1")
        for folder, count in (("Large", 3), ("VeryLarge", 5)):
            archive.writestr(f"{top}{folder}/train.csv", text(TRAIN[:count], header))
            archive.writestr(f"{top}{folder}/val.csv", text(VALIDATION, header))
    return path


@pytest.mark.parametrize("header", ["", "lat,lon,co2\n", '\ufeff"Latitude","Longitude","CO2"\r\n'])
@pytest.mark.parametrize("top", ["", "AIRS data/"])
def test_the_published_split_is_used_as_it_stands(tmp_path, header, top):
    archive = make_zip(tmp_path / "airs.zip", header=header, top=top)
    split = build_split(config().datasets["region1"], archive)
    np.testing.assert_allclose(np.column_stack([split.train[key] for key in ("y", "x", "value")]), TRAIN)
    np.testing.assert_array_equal(split.truth["value"], VALIDATION[:, 2])
    np.testing.assert_array_equal(split.sites["latitude"][:14], VALIDATION[:, 0])
    assert "value" not in split.sites
    assert split.known == {"noise_variance": 5.6062}
    assert [len(airs_zip.read_folder(archive, folder)[0]) for folder in ("Large", "VeryLarge")] == [3, 5]


@pytest.mark.parametrize(
    ("train", "cause"),
    [
        ("", "has no rows"),
        (text(TRAIN[:50]), "has 50 training"),
        (text(TRAIN[:, [1, 0, 2]]), "not on the globe"),
        (text(TRAIN, "lon,lat,co2\n"), "longitude first"),
        (text(TRAIN * [1, -1, 1]), "outside the paper's region"),
        (text(TRAIN[:, :2]), "line 1 of Small/training.csv"),
        (text(TRAIN[:2]) + "40,-90,NA\n", "line 3 of Small/training.csv"),
    ],
    ids=range(7),
)
def test_unexpected_content_is_an_error(tmp_path, train, cause):
    with pytest.raises(InputError, match=cause):
        build_split(config().datasets["region1"], make_zip(tmp_path / "airs.zip", train))


def test_a_damaged_or_foreign_zip_is_an_error(tmp_path):
    archive = make_zip(tmp_path / "airs.zip")
    with pytest.raises(InputError, match="no single training CSV in a folder Medium"):
        airs_zip.read_folder(archive, "Medium")
    whole = archive.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:100] + bytes(50) + whole[150:]):
        archive.write_bytes(damaged)
        with pytest.raises(InputError, match="not a readable ZIP"):
            airs_zip.read_folder(archive, "Small")


def test_the_zip_is_found_by_config_or_in_the_mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("KRIGBENCH_DATA_MIRROR", str(tmp_path))
    assert airs_zip.locate(None) is None
    archive = make_zip(tmp_path / "any name.ZIP")
    assert airs_zip.locate(None) == archive
    other = make_zip(tmp_path / "other.zip")
    assert airs_zip.locate(str(other)) == other
    with pytest.raises(InputError, match="2 ZIP files"):
        airs_zip.locate(None)
    with pytest.raises(InputError, match="no such file"):
        airs_zip.locate(str(tmp_path / "typo.zip"))


def test_only_the_published_splits_can_be_compared():
    assert "STAND-IN" in plan_study(config(), "bradley").label
    plan = plan_study(config(), "bradley", has_airs_zip=True)
    assert not plan.label
    assert [name for name, dataset in plan.datasets.items() if not dataset.caveat] == [
        "region1",
        "region2",
        "region3",
    ]
