"""Makes a layer of each label in a column of a table, as `--by date` asks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Ints
from krigbench.errors import warn
from krigbench.formats import names
from krigbench.formats.dates import as_dates
from krigbench.formats.dimension import Dimension, distinct, warn_of_spellings
from krigbench.formats.observations import Observations
from krigbench.formats.table import Table

NONE = np.zeros(0, np.intp)


@dataclass(frozen=True)
class Groups:
    """Each label's observations, and its sites if they have that column too. The layers are then theirs."""

    dimension: Dimension
    data: dict[str, Ints]
    sites: dict[str, Ints] | None

    @classmethod
    def of(cls, data: Observations, column: str, sites: Table | None) -> Self:
        groups = _by_label(data.table, column, data.rows)
        warn_of_spellings(data.table.path, column, list(groups))
        at: dict[str, Ints] | None = None
        if len(blank := groups.pop("", NONE)):
            raise data.table.error(
                data.rows[blank[0]], f"{column!r} is missing; fill it in, or delete the row"
            )
        groups = _merged(groups)
        if sites and not sites.raster and (found := names.matching(sites.names, column)):
            known, at = Dimension.of(column, list(groups)), {}
            for label, rows in _by_label(sites, found[0], np.arange(len(sites))).items():
                # The two files may spell one date or number in two ways.
                same = known.labels[match[0]] if len(match := known.matches(label)) == 1 else label
                at[same] = np.r_[at.get(same, NONE), rows]
            if unused := len(groups.keys() - at.keys()):
                warn(
                    f"{sites.path} has no sites for {unused:,} values of {column!r}, so they were not fitted"
                )
            groups = {label: groups.get(label, NONE) for label in at}
        dimension = Dimension.of(column, list(groups))
        if dimension.values.dtype.kind == "f":
            dimension = dimension.take(np.argsort(dimension.values, kind="stable").tolist())
        return cls(dimension, groups, at)


def _merged(groups: dict[str, Ints]) -> dict[str, Ints]:
    """Two spellings of one date are one layer, under the first."""
    first: dict[object, str] = {}
    merged: dict[str, Ints] = {}
    for label, date in zip(groups, (groups and as_dates(list(groups))) or groups, strict=True):
        same = first.setdefault(date, label)
        merged[same] = np.r_[merged.get(same, NONE), groups[label]]
    return merged


def _by_label(table: Table, column: str, rows: Ints) -> dict[str, Ints]:
    """For each label in the column, the positions in `rows` of those that have it."""
    labels, codes = distinct(table.columns[column])
    ends = np.cumsum(np.bincount(codes[rows], minlength=len(labels)))
    return dict(zip(labels, np.split(np.argsort(codes[rows], kind="stable"), ends[:-1]), strict=True))
