import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve

from krigbench.methods.kryging.toeplitz import Strips, Toeplitz

pytestmark = pytest.mark.xdist_group("kryging")


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 130), st.integers(1, 130))
@example(1, 1)
@example(480, 3)
@example(2, 500)
def test_product_is_the_convolution_with_the_mirrored_table(precision, across, up):
    table, image = np.random.default_rng(across + up).normal(size=(2, across, up))
    strips = Strips((across, up), precision)
    found = Toeplitz(table, strips)(strips.lay_out(image.ravel()))[strips.places]
    mirrored = np.pad(table, [(across - 1, 0), (up - 1, 0)], "reflect")
    expected = fftconvolve(mirrored, image, "valid").ravel()
    assert found.dtype == precision
    np.testing.assert_allclose(found, expected, atol=50 * np.finfo(precision).eps * np.sqrt(image.size))
