import pytest


@pytest.fixture(autouse=True)
def always_in_a_scratch_folder(in_a_scratch_folder):
    pass
