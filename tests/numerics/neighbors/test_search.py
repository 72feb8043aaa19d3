import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigbench.numerics.neighbors import all_pairs, kd_tree
from krigbench.numerics.neighbors.search import NeighborSearch, maxmin_order, ordered_neighbors

pytestmark = pytest.mark.xdist_group("vecchia")


@st.composite
def clouds(draw):
    """Scattered points, or points of a coarse lattice, with its ties and repeats."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    points = rng.random((draw(st.integers(1, 250)), draw(st.sampled_from([2, 3]))))
    return np.floor(6 * points) if draw(st.booleans()) else points


@settings(max_examples=40, deadline=None, derandomize=True)
@given(clouds())
def test_each_point_of_the_maxmin_order_is_the_farthest_left(points):
    order = maxmin_order(points)
    assert sorted(order) == list(range(len(points)))
    gaps = np.minimum.accumulate(cdist(points[order], points[order]), axis=0)
    np.testing.assert_allclose(np.diag(gaps, 1), gaps.max(axis=1)[:-1], atol=1e-6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(clouds(), st.integers(1, 30))
def test_ordered_neighbors_agree_with_brute_force(points, count):
    distances = cdist(points, points)
    for i, row in enumerate(ordered_neighbors(points, count)):
        assert (row[i:] == -1).all() and (row[:i] >= 0).all() and (row < i).all()
        assert len(set(row[:i])) == min(i, count)
        np.testing.assert_allclose(distances[i, row[:i]], np.sort(distances[i, :i])[:count], atol=1e-6)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(clouds(), st.integers(1, 30))
def test_nearest_points_agree_with_brute_force(points, count):
    sites = np.random.default_rng(0).normal(0, 3, (20, points.shape[1]))
    distances = cdist(sites, points)
    found = np.take_along_axis(distances, NeighborSearch(points).nearest(sites, count), axis=1)
    np.testing.assert_allclose(found, np.sort(distances)[:, :count], atol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(12345.6, 4e6), (1e-5, -0.3), (1 / 3, 95.9)])
def test_ties_on_a_grid_are_broken_alike_in_any_units(scale, shift):
    def results(points):
        search = NeighborSearch(points)
        order = search.maxmin_order()
        sites = (points[1:] + points[:-1]) / 2
        return order, search.coordinate_order(), search.earlier(order, 10), search.nearest(sites, 7)

    grid = np.column_stack(np.divmod(np.arange(33 * 17), 17)) / 32
    for found, expected in zip(results(grid * scale + shift), results(grid), strict=True):
        np.testing.assert_array_equal(found, expected)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(clouds(), st.integers(1, 60))
def test_the_tree_and_all_pairs_give_the_same_rows_with_ties_too(cloud, count):
    points = np.zeros((len(cloud), 3))
    points[:, : cloud.shape[1]] = np.rint(1000 * cloud)
    tree = kd_tree.build_tree(points.copy(), np.arange(len(points)))
    order = all_pairs.farthest_first(points, 0)
    np.testing.assert_array_equal(tree.farthest_first(int(tree.source.argmin())), order)
    rank = np.argsort(order).astype(np.int32)
    in_leaves = rank[tree.source]
    lowest = tree.sort_by_rank(in_leaves)
    expected = all_pairs.search(points, rank, points, rank, count)
    np.testing.assert_array_equal(tree.search(in_leaves, lowest, points, rank, count), expected)


def test_a_site_whose_squared_distances_would_overflow_still_gets_neighbours():
    found = NeighborSearch(np.random.default_rng(0).random((800, 2))).nearest(np.array([[1e200, 0]]), 5)
    assert len(set(found[0])) == 5 and found.min() >= 0


def test_coordinate_order_keeps_ties_in_the_order_of_the_rows():
    points = np.floor(np.random.default_rng(0).random((200, 2)) * 9)
    expected = np.argsort(points[:, 0], kind="stable")
    np.testing.assert_array_equal(NeighborSearch(points).coordinate_order(), expected)
