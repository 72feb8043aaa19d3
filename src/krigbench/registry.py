"""Finds methods by the names of the modules in `krigbench.methods`."""

import importlib
import pkgutil
from typing import Any

from krigbench import methods
from krigbench.contract import Method
from krigbench.errors import InputError, unknown_name


def method_names() -> list[str]:
    """The name of every method."""
    return sorted(found.name for found in pkgutil.iter_modules(methods.__path__) if found.name[0] != "_")


def method_class(name: str) -> type[Method[Any]]:
    if name not in method_names():
        raise InputError(unknown_name("method", name, method_names()))
    module = importlib.import_module(f"{methods.__name__}.{name}")
    for member in vars(module).values():
        is_method = isinstance(member, type) and issubclass(member, Method)
        if is_method and f"{member.__module__}.".startswith(f"{module.__name__}."):
            return member
    raise InputError(f"{module.__name__} defines no subclass of krigbench.Method")


def method(name: str, /, **settings: Any) -> Method[Any]:
    """The method called `name`, with these settings, ready for `fit`."""
    return method_class(name)(**settings)
