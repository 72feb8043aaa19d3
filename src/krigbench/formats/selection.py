"""Takes part of a file: the rows or layers that `--select` names, or the layer that goes with another."""

from collections.abc import Mapping

import numpy as np

from krigbench.errors import InputError
from krigbench.formats import names
from krigbench.formats.dimension import Dimension, distinct
from krigbench.formats.table import Table


def selectable(table: Table) -> list[str]:
    return [dimension.name for dimension in table.dimensions] if table.raster else table.names


def selected(table: Table, select: Mapping[str, str]) -> Table:
    """What is left by those of the choices that name a column or a dimension of this file."""
    for given, wanted in select.items():
        if not names.matching(selectable(table), given):
            continue
        name = names.find(table.path, selectable(table), given, "--select")
        table.heeded.add(f"--select {given}")
        if table.raster:
            table = table.narrowed(
                [
                    each.take(_found(table, each, wanted)) if each.name == name else each
                    for each in table.dimensions
                ]
            )
        else:
            labels, rows = distinct(table.columns[name])
            table = table.only(np.isin(rows, _found(table, Dimension.of(name, labels), wanted)))
    return table


def layer_at(table: Table, labels: Mapping[str, str]) -> Table:
    """The one layer of a stack that has these labels. A lone dimension may go by another name."""
    dimensions = []
    for dimension in table.dimensions:
        if len(dimension) > 1:
            lone = next(iter(labels.values())) if len(labels) == len(table.stacked) == 1 else None
            wanted = labels.get(dimension.name, lone)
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
