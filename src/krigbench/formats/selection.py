"""Takes part of a file: the rows or layers that `--select` names, or the layer that goes with another."""

from collections.abc import Mapping

import numpy as np

from krigbench.errors import InputError
from krigbench.formats import names
from krigbench.formats.dates import as_dates
from krigbench.formats.dimension import Dimension, distinct
from krigbench.formats.table import Table


def selectable(table: Table) -> list[str]:
    return [dimension.name for dimension in table.dimensions] if table.raster else table.names


def selected(table: Table, select: Mapping[str, str], keep_lone: bool = False) -> Table:
    """What is left by those of the choices that name a column or a dimension of this file.

    With `keep_lone`, a lone layer serves whatever is chosen, as a model's terrain does with its one date.
    """
    for given, wanted in select.items():
        if not names.matching(selectable(table), given):
            continue
        name = names.find(table.path, selectable(table), given, "--select")
        if table.raster:
            dimensions = {each.name: each for each in table.dimensions}
            if keep_lone and len(dimensions[name]) == 1:
                continue
            dimensions[name] = dimensions[name].take(_found(table, dimensions[name], wanted))
            table = table.narrowed(list(dimensions.values()))
        else:
            labels, rows = distinct(table.columns[name])
            table = table.only(np.isin(rows, _found(table, Dimension.of(name, labels), wanted)))
        table.heeded.add(f"--select {given}")
    return table


def layer_at(table: Table, labels: Mapping[str, str]) -> Table:
    """The one layer of a stack that has these labels. Its dates may go by another name."""
    dimensions = []
    for dimension in table.dimensions:
        if len(dimension) > 1:
            dates = (
                label for label in labels.values() if as_dates([label]) and as_dates(dimension.labels[:1])
            )
            wanted = labels.get(dimension.name, next(dates, None))
            if wanted is None or len(found := _found(table, dimension, wanted)) > 1:
                raise many_layers(table, dimension)
            dimension = dimension.take(found)
        dimensions.append(dimension)
    return table.narrowed(dimensions)


def many_layers(table: Table, dimension: Dimension) -> InputError:
    return InputError(
        f"{table.path} has {len(dimension)} layers along {dimension.name!r}, {dimension.span()}; "
        f"choose one, as in --select {dimension.name}={dimension.labels[0]}"
    )


def _found(table: Table, dimension: Dimension, wanted: str) -> list[int]:
    if not (found := dimension.matches(wanted)):
        raise InputError(
            f"{table.path} has no {dimension.name!r} of {wanted!r}; "
            f"it has {names.listing(dimension.labels, 5)}"
        )
    return found
