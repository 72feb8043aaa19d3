import logging

import numpy as np
import pytest

from krigbench.numerics.compiled import native
from krigbench.numerics.compiled.lanes import LANES, exp_minus
from krigbench.numerics.compiled.native import Traced
from krigbench.numerics.compiled.tracing import loop, scratch

pytestmark = pytest.mark.xdist_group("vecchia")


def decay(values, rate, room):
    spare = scratch(room)
    for k in loop(values.shape[0] // LANES):
        values.vectors[k] = exp_minus(rate * values.vectors[k]) + spare[k]


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "cache_folder", lambda module: tmp_path / "cache")


def compilations(caplog):
    """Of a kernel that is new to this process, which must give the exponential either way."""
    values = np.linspace(0, 100, 50 * LANES)
    expected = np.exp(-2 * values)
    caplog.clear()
    with caplog.at_level(logging.INFO, "krigbench.compiling"):
        Traced(decay)(values, 2.0, 50)
    np.testing.assert_allclose(values, expected, rtol=2e-13)
    return len(caplog.records)


def test_a_kernel_is_compiled_once_and_again_if_its_file_is_damaged(caplog, tmp_path):
    assert [compilations(caplog), compilations(caplog)] == [1, 0]
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(path.read_bytes()[:-9])
    assert [compilations(caplog), compilations(caplog)] == [1, 0]


def test_a_cache_that_cannot_be_written_only_costs_time(caplog, tmp_path):
    (tmp_path / "cache").touch()
    assert [compilations(caplog), compilations(caplog)] == [1, 1]


@pytest.mark.parametrize("values", [np.ones(2 * LANES)[::2], np.ones(LANES, np.float32)])
def test_an_array_that_would_be_misread_is_refused(values):
    with pytest.raises(TypeError, match="contiguous"):
        Traced(decay)(values, 1.0, 1)


def test_scratch_that_cannot_be_had_is_an_error():
    with pytest.raises(MemoryError):
        Traced(decay)(np.ones(LANES), 1.0, 2**55)


def test_pythons_own_branch_on_a_traced_value_is_refused():
    with pytest.raises(TypeError, match="only at run time"):
        Traced(lambda number: 1 if number > 0 else 0)(1.0)
