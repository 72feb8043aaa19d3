import numpy as np
import pytest

from krigbench import KrigbenchWarning, Prediction
from krigbench.data.simulate import grid_coords
from krigbench.numerics.gaps import Gaps, blend

GAPS = Gaps(grid_coords((30, 30), (0, 0), (1, 1)))


def test_a_gap_begins_one_spacing_from_the_data_and_is_complete_at_two():
    sites = np.column_stack([-GAPS.spacing * np.array([0, 0.9, 1.5, 2.1, 1e9]), np.full(5, 7)])
    np.testing.assert_allclose(GAPS.share(sites), [0, 0, 0.5, 1, 1])


def test_blending_mixes_means_and_variances():
    usual, cautious = (
        Prediction.gaussian(np.zeros(3), np.ones(3), 1),
        Prediction.gaussian(np.ones(2), np.full(2, 5), 3),
    )
    mixed = blend(usual, cautious, np.array([0.25, 0, 1]))
    np.testing.assert_allclose(
        [mixed.mean, mixed.latent_sd**2, mixed.sd**2], [[0.25, 0, 1], [2, 1, 5], [3.5, 2, 8]]
    )


def test_only_sites_far_from_all_data_are_counted():
    with pytest.warns(KrigbenchWarning, match="1 of 3 sites lie more than"):
        GAPS.warn_if_wide(np.array([[3.5, 3.5], [-4, 7], [-9, 7]]))
