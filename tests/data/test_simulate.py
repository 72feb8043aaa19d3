import numpy as np
import pytest
from project import config
from scipy.spatial.distance import cdist

from krigbench.covariance import exponential
from krigbench.data.build import build_split
from krigbench.data.files import coords_of
from krigbench.data.simulate import gaussian_field, grid_coords


class UnitNoise:
    """Noise that is 1 in the first cell of the torus and 0 elsewhere, moved along at each draw."""

    def __init__(self):
        self.drawn, self.size = 0, None

    def standard_normal(self, shape):
        noise = np.zeros(shape)
        noise.flat[self.drawn], self.size = 1, noise.size
        self.drawn += 1
        return noise


@pytest.mark.parametrize("range_", [0.5, 3.0], ids=["smallest torus", "enlarged torus"])
def test_the_embedding_has_exactly_the_covariance_asked_for(range_):
    noise, responses = UnitNoise(), []
    while noise.drawn != noise.size:
        responses.append(gaussian_field((4, 2), (1.0, 1.5), lambda h: exponential(h, range_), noise).ravel())
    coords = grid_coords((4, 2), (0, 0), (1.0, 1.5))
    expected = exponential(cdist(coords, coords), range_)
    np.testing.assert_allclose(np.transpose(responses) @ responses, expected, atol=1e-10)


@pytest.mark.parametrize("name", sorted({d.demo for d in config().datasets.values() if d.demo}))
def test_demo_data_are_seeded_labelled_and_hold_the_truth_apart(name):
    dataset = config().datasets[name]
    split = build_split(dataset)
    np.testing.assert_equal(vars(split), vars(build_split(dataset)))
    assert dataset.title.startswith("Demo")
    assert "value" not in split.sites
    np.testing.assert_array_equal(coords_of(split.sites)[: dataset.sites], coords_of(split.truth))
    assert (cdist(coords_of(split.train), coords_of(split.truth)) > 0).all()
