"""Runs `krigbench predict` in this process, on small files in the working folder."""

from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from krigbench.cli import app
from krigbench.commands.progress import COMPILING


def field(rows=60, seed=0):
    """A smooth surface with noise, on the square from 0 to 10."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 10, (2, rows)).round(4)
    value = 10 + np.sin(x / 2) + np.cos(y / 3) + rng.normal(0, 0.1, rows)
    return pd.DataFrame({"x": x, "y": y, "value": value.round(4)})


def sites(rows=7):
    return field(rows, seed=1)[["x", "y"]]


def invoke(*arguments, method="vecchia"):
    chosen = ["--method", method] if method else []
    return CliRunner().invoke(app, ["predict", *chosen, *map(str, arguments)], catch_exceptions=False)


def succeeds(*arguments, **options):
    """What the command printed."""
    result = invoke(*arguments, **options)
    assert result.exit_code == 0, result.output
    return result.output


def fails(*arguments, **options):
    """The error, which must be one line."""
    result = invoke(*arguments, **options)
    assert result.exit_code != 0
    (line,) = [line for line in result.stderr.splitlines() if line != COMPILING]
    assert line.startswith("Error: ")
    return line


def files(data=None, at=None):
    """Write obs.csv and sites.csv, and return the arguments that take them to out.csv."""
    for name, table, usual in (("obs.csv", data, field), ("sites.csv", at, sites)):
        table = usual() if table is None else table
        if isinstance(table, pd.DataFrame):
            table = table.to_csv(index=False)
        Path(name).write_bytes(table.encode() if isinstance(table, str) else table)
    return "obs.csv", "--at", "sites.csv", "-o", "out.csv"


def predicted(data=None, at=None, *arguments, **options):
    """The table of predictions, and what the command printed."""
    printed = succeeds(*files(data, at), *arguments, **options)
    return pd.read_csv("out.csv"), printed
