import numpy as np
import pandas as pd
import pytest
from project import config

from krigbench.data.build import build_split
from krigbench.papers.bradley import regions
from krigbench.papers.bradley.box_search import box_with_signal, shuffled, spatial_share
from krigbench.papers.bradley.schema import Box

REGION = config().datasets["region1"]
WAVY = Box(longitude=(-60.5, -41), latitude=(23, 36))
ONE_DAY = np.ones(2400, int)


@pytest.fixture
def rows():
    """Noise in the paper's box and five of its copies, with a wave in one of them."""
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.uniform([-99.5, 23], [-41, 49], (2400, 2)), rng.standard_normal(2400)])
    rows[:, 2] += WAVY.holds(rows) * 1.5 * np.sin(rows[:, 0] / 3)
    return rows


def planted(rows, part):
    """A far stronger pattern in one part of the paper's box."""
    chosen = np.isin(rows[:, 0], shuffled(REGION, REGION.box, rows)[part, 0])
    rows[chosen, 2] = 100 * rows[chosen, 0]
    return rows


def test_a_pattern_in_the_training_rows_alone_is_taken_for_chance(rows):
    assert box_with_signal(REGION, planted(rows, slice(57)), ONE_DAY) == (WAVY, 1)


def test_a_quiet_cluster_is_no_signal(rows):
    noise = rows[REGION.box.holds(rows)]
    cluster = np.random.default_rng(1).normal([-90, 42, 0], [1, 1, 0.1], (200, 3))
    assert abs(spatial_share(np.vstack([noise, cluster]))) < 0.1


def test_no_validation_value_enters_the_choice(rows):
    rows = planted(rows, slice(57))
    rows = planted(rows, slice(71, None))
    rows[np.isin(rows[:, 0], shuffled(REGION, REGION.box, rows)[57:71, 0]), 2] = 1e9
    assert box_with_signal(REGION, rows, ONE_DAY) == (REGION.box, 1)


def test_the_split_and_its_map_move_to_the_chosen_box_and_day(rows, monkeypatch, tmp_path):
    table = pd.DataFrame(rows, columns=["lon", "lat", "co2avgret"])
    noise = table.assign(day=1, co2avgret=np.random.default_rng(1).standard_normal(len(table)))
    days = pd.concat([noise, table.assign(day=2)])
    monkeypatch.setattr(regions, "read_object", lambda path: days)
    split = build_split(REGION, tmp_path / REGION.file)
    np.testing.assert_array_equal(split.train["value"], shuffled(REGION, WAVY, rows)[:57, 2])
    assert len(split.sites["x"]) == REGION.sites + REGION.map_cells
    assert WAVY.holds(np.column_stack([split.sites["x"], split.sites["y"]])).all()
