"""Tells pytest which methods `checks` is to test."""

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--method", action="append", default=[])


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    metafunc.parametrize("name", metafunc.config.getoption("--method"))
