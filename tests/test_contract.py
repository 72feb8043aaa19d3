"""Holds every method to the tests that ship with the package. A new method is found by itself."""

import pytest

import krigbench

pytest.register_assert_rewrite("krigbench.contract_tests.checks")

from krigbench.contract_tests.checks import *  # noqa: E402, F403


@pytest.fixture(params=[pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in krigbench.method_names()])
def name(request):
    return request.param
