"""Finds methods by the names of the modules in `krigbench.methods`, to which a working folder may add."""

import importlib
import pkgutil
import re
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from krigbench import methods, model_file
from krigbench.contract import Method
from krigbench.errors import InputError, unknown_name
from krigbench.own_methods import own_modules

SHIPPED = Path(methods.__file__).parent


def method_names() -> list[str]:
    """The name of every method."""
    return sorted([*_shipped_names(), *own_method_names()])


def own_method_names() -> list[str]:
    """Those in the working folder. A name keeps its meaning, or a verdict could rest on another method."""
    if (folder := own_modules()) is None:
        return []
    names, shipped = _names_in(folder), _shipped_names()
    for name in names:
        if name in shipped:
            raise InputError(f"{folder / name}: krigbench already has a method {name!r}, so rename this one")
        if not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise InputError(
                f"{folder / name}: a method's name takes a to z, then also digits and _; rename it"
            )
    return names


def method_class(name: str) -> type[Method[Any]]:
    if name not in method_names():
        raise InputError(unknown_name("method", name, method_names()))
    module = (
        _own_module(name)
        if name in own_method_names()
        else importlib.import_module(f"{methods.__name__}.{name}")
    )
    for member in vars(module).values():
        is_method = isinstance(member, type) and issubclass(member, Method)
        if is_method and f"{member.__module__}.".startswith(f"{module.__name__}."):
            if not (hasattr(member, "title") and hasattr(member, "settings_type")):
                raise InputError(
                    f"{module.__file__}: give the class a title, and settings as in Method[Settings]"
                )
            return member
    raise InputError(f"{module.__file__} defines no subclass of krigbench.Method")


def method(name: str, /, **settings: Any) -> Method[Any]:
    """The method called `name`, with these settings, ready for `fit`."""
    return method_class(name)(**settings)


def load(path: str | Path) -> Method[Any]:
    """The fitted model that `model.save(path)` wrote. Opening the file runs no code from it."""
    record = model_file.read(path)
    with model_file.blamed_on(path):
        return method_class(record["method"]).from_record(record)


@cache
def _shipped_names() -> list[str]:
    return _names_in(SHIPPED)


def _names_in(folder: Path) -> list[str]:
    return [found.name for found in pkgutil.iter_modules([str(folder)]) if found.name[0] != "_"]


def _own_module(name: str) -> ModuleType:
    folder = str(own_modules())
    methods.__path__[1:] = [folder]
    try:
        return importlib.import_module(f"{methods.__name__}.{name}")
    except Exception as error:
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(folder)
        ]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else Path(folder, name)
        raise InputError(f"cannot import {where}: {type(error).__name__}: {error}") from error
