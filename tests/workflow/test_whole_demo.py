"""The whole demo twice, from new checkouts through ./reproduce, set-up included.

KRIGBENCH_DEMO_MANY_CORES or KRIGBENCH_DEMO_ONE_CORE may name the results/demo of a finished run, to take the
place of that one.
"""

import os
from pathlib import Path

import pytest
from running import assert_same_scores, copy_checkout, resident_bytes, scores_under, watch

import krigbench
from krigbench.memory import machine_bytes

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("whole_demo")]


def demo(variable, checkout, cores):
    """The results, and the most memory held at once, which is not known of a run that was given."""
    if given := os.environ.get(variable):
        return Path(given), None
    copy_checkout(checkout)
    _, memory = watch(
        [checkout / "reproduce", "demo", "--cores", str(cores)], checkout, resident_bytes, checkout
    )
    return checkout / "results/demo", max(memory)


@pytest.fixture(scope="module")
def many_cores(tmp_path_factory):
    return demo("KRIGBENCH_DEMO_MANY_CORES", tmp_path_factory.mktemp("many") / "my work" / "krig bench", 56)


def test_56_cores_finish_the_demo_within_the_machines_memory(many_cores):
    results, peak = many_cores
    assert (results / "site/index.html").exists()
    if peak is None:
        pytest.skip("the memory of a finished run cannot be sampled")
    print(f"At most {peak / 2**30:.1f} of {machine_bytes() / 2**30:.1f} GB")
    assert peak < machine_bytes()


def test_one_core_gives_the_same_scores(many_cores, tmp_path):
    results, _ = demo("KRIGBENCH_DEMO_ONE_CORE", tmp_path / "one", 1)
    assert {Path(name).parent.name for name in scores_under(results)} == {*krigbench.method_names()}
    assert_same_scores(results, many_cores[0])
