"""What a program can rely on, read from whichever krigbench is installed."""

import dataclasses
import inspect
import pkgutil
from typing import get_args

import typer
from pydantic import BaseModel

import krigbench
from krigbench.cli import app
from krigbench.registry import method_class
from krigbench.studies.schema import Config

HOOKS = {"_fit", "_predict", "__init__"}


def resolve(name):
    """As `from module import name` would find it."""
    module, _, member = name.rpartition(".")
    return getattr(__import__(module, fromlist=[member]), member)


def modules():
    return sorted(found.name for found in pkgutil.walk_packages(krigbench.__path__, "krigbench."))


def arguments(function):
    """`*` stands before one that goes by keyword only, and `=` after an optional one."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(each.kind.name, "") + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def members(item):
    """The arguments of a function under "", or those of each public member of a class under its name."""
    if not inspect.isclass(item):
        return {"": arguments(item)} if inspect.isfunction(item) else {}
    ours = [base for base in item.__mro__ if base.__module__.startswith("krigbench")]
    names = {name for base in ours for name in vars(base) if name in HOOKS or name[0] != "_"}
    found = {name: getattr(item, name) for name in sorted(names - {"model_config"})}
    fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    return {name: [] for name in fields} | {
        name: arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else []
        for name, member in found.items()
    }


def flags():
    commands = typer.main.get_command(app).commands
    return sorted(
        f"{name} {flag}"
        for name, command in commands.items()
        for each in command.params
        for flag in each.opts
    )


def config_keys(annotation=Config, path=""):
    """Every key by its dotted path, with each word that it may take after an equals sign."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield f"{path}{key}"
            yield from config_keys(field.annotation, f"{path}{key}.")
    elif isinstance(annotation, str):
        yield f"{path[:-1]}={annotation}"
    else:
        for part in get_args(annotation):
            yield from config_keys(part, path)


def settings():
    return sorted(
        {
            key
            for name in krigbench.method_names()
            for key in config_keys(method_class(name).settings_type, f"{name}.")
        }
    )
