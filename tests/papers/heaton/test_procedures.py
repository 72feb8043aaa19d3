"""The authors' procedures, against plain forms of them on a small grid."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import krigbench
from krigbench.errors import FitError
from krigbench.numerics.linalg import single
from krigbench.papers.heaton import partition_search, unhalved_variogram
from krigbench.papers.heaton.partition_search import Point, blocks_of, criterion

MODEL = {"blocks": [2, 2], "basis": [2, 1], "trend": "linear"}
SEARCH = {"range": [0.4, 0.05, 5], "variance": [8, 0.1, 50], "nugget": [0.1, 0, 2]}


def field(seed, range_=0.6):
    """In the order of the authors' file: west to east within each row, and the rows from north to south."""
    rng = np.random.default_rng(seed)
    coords = 0.1 * np.array([(x, y) for y in range(17, -1, -1) for x in range(24)], float)
    coords = coords[rng.random(len(coords)) < 0.85]
    covariance = 4 * np.exp(-cdist(coords, coords) / range_) + 0.05 * np.eye(len(coords))
    return coords, 40 + coords[:, 0] + np.linalg.cholesky(covariance) @ rng.standard_normal(len(coords))


def plain_criterion(coords, values, range_, weight):
    """One matrix for all the data, which is zero between blocks."""
    label = 2 * (coords[:, 0] > 1.15) + (coords[:, 1] > 0.85)
    matrix = weight * np.exp(-cdist(coords, coords) / range_) * (label[:, None] == label)
    lower = np.linalg.cholesky(matrix + (1 - weight) * np.eye(len(coords)))
    bisquares = np.maximum(1 - (cdist(coords, [(0.575, 0.85), (1.725, 0.85)]) / 2.55) ** 2, 0) ** 2
    white = np.linalg.solve(lower, np.column_stack([np.ones(len(coords)), coords, bisquares, values]))
    total = np.linalg.lstsq(white[:, :-1], white[:, -1])[1][0] / (len(coords) - 5)
    return -len(coords) / 2 * np.log(total) - np.trace(lower), total


# Two neighbours make a screen that is poor enough to misplace the maximum.
@pytest.mark.parametrize(("seed", "range_", "neighbors"), [(0, 0.6, 30), (1, 0.1, 30), (2, 0.6, 2)])
def test_the_screened_search_finds_what_the_dense_one_does(monkeypatch, seed, range_, neighbors):
    monkeypatch.setattr(partition_search, "SCREEN_NEIGHBORS", neighbors)
    coords, values = field(seed, range_)
    grid = product(np.linspace(0.1, np.hypot(2.3, 1.7), 4) / 3, np.linspace(0, 0.99, 10))
    dense = {point: plain_criterion(coords, values, *point) for point in grid}
    (best_range, weight), (_, total) = max(dense.items(), key=lambda item: item[1][0])

    shuffled = np.random.default_rng(0).permutation(len(values))
    found = partition_search.search(
        coords[shuffled], values[shuffled], weights=(0, 0.99, 10), range_steps=4, **MODEL
    )
    expected = {"variance": weight * total, "range": best_range, "nugget": (1 - weight) * total}
    assert found["settings"] == pytest.approx(expected)
    pairs = [(ours["exact"], plain) for ours, (plain, _) in zip(found["grid"], dense.values(), strict=True)]
    exact, plain = np.array([pair for pair in pairs if pair[0] is not None]).T
    assert exact == pytest.approx(plain) and 3 <= len(exact) < len(dense) / 2


@pytest.mark.parametrize("weight", [0, 0.7])
def test_the_screen_is_exact_with_every_earlier_row_as_a_neighbour(weight):
    coords, values = field(0)
    screened = criterion(blocks_of(coords, values, **MODEL), Point(0.3, weight), neighbors=108)
    assert screened == pytest.approx(plain_criterion(coords, values, 0.3, weight))


def test_single_precision_leaves_the_criterion_alone(monkeypatch):
    monkeypatch.setattr(single, "SINGLE_ABOVE", 0)
    coords, values = field(0)
    for weight in 0, 0.7, 0.99:
        found = criterion(blocks_of(coords, values, **MODEL), Point(0.3, weight))
        assert found == pytest.approx(plain_criterion(coords, values, 0.3, weight), rel=1e-5)


def test_the_search_has_the_model_of_the_method():
    coords, values = field(0)
    total = criterion(blocks_of(coords, values, **MODEL), Point(0.3, 0.7))[1]
    model = krigbench.method("partition", range=0.3, nugget_share=(0.3, 0.3), **MODEL).fit(coords, values)
    assert model.parameters["variance"] == pytest.approx(0.7 * total * (1 - 5 / len(values)))


def test_the_variogram_is_of_whole_squared_differences_at_the_authors_offsets():
    coords, values = field(0)
    found = unhalved_variogram.fit(coords, values, steps=6, oblique_steps=1, search=SEARCH)
    design = np.column_stack([np.ones(len(coords)), coords])
    residuals = values - design @ np.linalg.lstsq(design, values)[0]
    lags = np.rint((coords[:, None] - coords) * [10, -10])
    offsets = [(*pair, i) for i in range(1, 7) for pair in [(i, 1), (1, i)]]
    offsets += [(*pair, np.hypot(*pair)) for pair in [*((i, i) for i in range(1, 7)), (3, 2), (2, 3)]]
    squares = np.subtract.outer(residuals, residuals) ** 2
    expected = [squares[(lags == (east, south)).all(axis=2)].mean() for east, south, _ in offsets]
    assert found["mean_square"] == pytest.approx(expected)
    assert found["distance"] == pytest.approx([0.1 * cells for *_, cells in offsets])

    def misfit(variance, range, nugget):
        return np.sum(
            (nugget + variance * (1 - np.exp(-np.array(found["distance"]) / range)) - expected) ** 2
        )

    best = found["settings"]
    assert all(misfit(**best | {key: best[key] * by}) > misfit(**best) for key in best for by in (0.99, 1.01))


def test_the_variogram_reports_a_bound_and_refuses_a_lag_without_pairs():
    found = unhalved_variogram.fit(*field(0), steps=6, search=SEARCH | {"variance": [1, 0.1, 1]})
    assert found["settings"]["variance"] == 1 and "variance" in found["on_a_bound"]
    with pytest.raises(FitError, match="no two observations"):
        unhalved_variogram.fit(*field(0), steps=18, search=SEARCH)
