"""A user's observations, checked so that each error can name the file, the line and the remedy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.covariates import Columns, Covariates, at_rows, is_known
from krigbench.formats.dimension import distinct
from krigbench.formats.layout import Layout
from krigbench.formats.limits import measurements
from krigbench.formats.numbers import looks_numeric, numbers
from krigbench.formats.places import Places, finite, places_of
from krigbench.formats.table import Table, and_more


@dataclass(frozen=True)
class Observations(Places):
    """The rows that have a value. Every number of theirs is finite, once `with_covariates` has made them."""

    values: Floats
    value: str
    error_variance: Floats | None = None
    covariates: Columns | None = None

    def describe(self) -> str:
        covariates = f", covariates {names.listing(list(self.covariates))}" if self.covariates else ""
        return (
            f"{self.table.path}: {len(self.values):,} observations; "
            f"x {self.x!r}, y {self.y!r}, value {self.value!r}{covariates}; on the {self.geometry}"
        )

    def only(self, chosen: Bools | Ints) -> Self:
        return replace(
            self,
            coords=self.coords[chosen],
            rows=self.rows[chosen],
            values=self.values[chosen],
            error_variance=None if self.error_variance is None else self.error_variance[chosen],
            covariates=at_rows(self.covariates, chosen),
        )

    def require_support(self, transform: str | None) -> None:
        """Refuse values that the transform cannot take."""
        if transform in {None, "none"}:
            return
        negative = self.values < 0
        if (wrong := negative if negative.any() else (self.values == 0) & (transform == "log")).any():
            raise self.table.error(
                self.rows[wrong][0],
                f"{self.value!r} is {self.values[wrong][0]:g}{and_more(wrong)}, which has no "
                f"{'logarithm' if transform == 'log' else 'root'}; "
                + (
                    "leave out --transform" if negative.any() else "use --transform boxcox, which takes zeros"
                ),
            )


def observations_in(
    table: Table, layout: Layout, x: str, y: str, covariates: Covariates, labels: Sequence[str] = ()
) -> Observations:
    """With the covariates that the file holds, gaps and all. The columns of `labels` cannot be the value."""
    value = table.value or _value_column(table, layout, [x, y, *covariates.names, *labels, *layout.select])
    if any(names.matching([value], name) for name in (x, y, *covariates.names)):
        raise InputError(f"{table.path}: {value!r} is the value, so it cannot be a coordinate or a covariate")
    values = measurements(table, value, layout)
    used = ~np.isnan(values)
    if not used.any():
        hint = "" if table.dimensions else "; check --value"
        raise InputError(f"{table.path}: all {len(table):,} values of {value!r} are missing{hint}")
    if not used.all() and not table.raster:
        warn(f"{table.path}: dropped {np.sum(~used):,} of {len(table):,} rows whose {value!r} is missing")
    values, places = finite(table, value, values, used), places_of(table, layout, x, y, used)
    own = [
        name
        for name in covariates.names
        if name not in covariates.files and names.matching(table.names, name)
    ]
    return Observations(
        **vars(places),
        values=values,
        value=value,
        error_variance=_error_variance(table, layout, used),
        covariates={name: covariates.in_table(table, name, layout)[used] for name in own} or None,
    )


def with_covariates(data: Observations, covariates: Covariates, labels: dict[str, str]) -> Observations:
    """The rows that have every covariate, once the rasters are sampled at the layer with these labels."""
    own, found, kept = data.covariates or {}, {}, np.ones(len(data.values), bool)
    for name in covariates.names:
        found[name] = own[name] if name in own else covariates.sampled(name, data.coords, data.crs, labels)
        if (lacking := kept & ~is_known(found[name])).any():
            where = "" if name in own else f" in {covariates.surfaces[name].table.path}"
            if not (kept := kept & ~lacking).any():
                raise InputError(
                    f"{data.table.path}: no observation is left with a value of {name!r}{where}; "
                    "check the covariate, or leave it out"
                )
            warn(
                f"{data.table.path}: dropped {lacking.sum():,} of {len(kept):,} rows that have no "
                f"{name!r}{where} (the first: {data.table.place(data.rows[lacking][0])})"
            )
    return replace(data, covariates=found).only(kept) if found else data


def warn_of_pooling(data: Observations) -> None:
    """Rows at one place are taken as replicates. They may well be dates or depths, so say what parts them."""
    if data.table.raster:
        return
    places, place = np.unique(data.coords @ [1, 1j], return_inverse=True)
    if len(places) == len(place):
        return
    used, parting = {data.x, data.y, data.value, data.layout.error_variance}, []
    for name, column in zip(data.table.names, data.table.columns.columns, strict=True):
        if name not in used and column.type.num_fields == 0:
            labels, rows = distinct(column.take(data.rows))
            told_apart = len(np.unique(place * len(labels) + rows)) - len(places)
            # A column with as many labels as rows is a measurement or a key, and no layer.
            if 2 * told_apart > len(place) - len(places) and 2 * len(labels) <= len(place):
                parting.append((-told_apart, len(labels), name, labels[0]))
    advice = ""
    if parting:
        *_, name, label = min(parting)
        advice = (
            f"; the column {name!r} tells them apart, so take one with --select {name}={label}, "
            f"or predict each with --by {name}"
        )
    warn(f"{data.table.path} has {len(place):,} rows at {len(places):,} places, pooled as replicates{advice}")


def _value_column(table: Table, layout: Layout, taken: list[str]) -> str:
    if layout.value is not None or names.matching(table.names, "value"):
        return names.find(table.path, table.names, layout.value or "value", "--value")
    folded = {names.folded(name) for name in (*taken, layout.error_variance or taken[0])}
    others = [name for name in table.names if names.folded(name) not in folded and not names.is_label(name)]
    numeric = [
        name
        for name, column in zip(table.names, table.columns.columns, strict=True)
        if name in others and looks_numeric(column, layout.missing)
    ]
    if len(choices := numeric or others) != 1:
        among = names.listing(choices or table.names)
        raise InputError(f"{table.path}: cannot tell which column to predict; give --value one of {among}")
    return choices[0]


def _error_variance(table: Table, layout: Layout, used: Bools) -> Floats | None:
    if layout.error_variance is None:
        return None
    name = names.find(table.path, table.names, layout.error_variance, "--error-variance")
    variance = finite(table, name, numbers(table, name, layout.decimal, layout.covariate_codes), used)
    if (wrong := variance < 0).any():
        problem = f"the variance {name!r} is {variance[wrong][0]:g}; it must be 0 or more"
        raise table.error(np.flatnonzero(used)[wrong][0], problem)
    return variance
