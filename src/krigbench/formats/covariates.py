"""Covariates: numbers or classes, from a file's own columns or sampled from rasters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa

from krigbench.arrays import Bools, Floats
from krigbench.formats import names
from krigbench.formats.dimension import distinct, warn_of_spellings
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import is_code, is_text, looks_numeric, numbers
from krigbench.formats.sampling import Surface
from krigbench.formats.source import locate
from krigbench.formats.table import Table

# Each column is floats with NaN where it is missing, or the words of classes with "" there.
Columns = dict[str, Any]
NO_CLASS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null"}


@dataclass(frozen=True)
class Covariates:
    """`files` has the rasters that the user named, and `surfaces` all that are sampled at observations."""

    names: tuple[str, ...]
    classes: frozenset[str]
    files: Mapping[str, str]
    surfaces: Mapping[str, Surface] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, layout: Layout) -> Self:
        """An entry is a column if the observations have one of that name, and else NAME=FILE or a FILE."""
        entries = {entry: _name_and_file(entry, table) for entry in layout.predictors}
        files = {name: file for name, file in entries.values() if file}
        found = tuple(dict.fromkeys(name for name, _ in entries.values()))
        words = {name for name in found if name not in files and _holds_words(table, name, layout)}
        return cls(found, frozenset(words | {entries[entry][0] for entry in layout.classes}), files)

    def in_table(self, table: Table, name: str, layout: Layout) -> Any:
        """A covariate at every row of a file that has it as a column."""
        column = names.find(table.path, table.names, name, "--covariates")
        if name not in self.classes:
            return numbers(table, column, layout.decimal, layout.covariate_codes)
        words = _classes(table.columns[column], layout.covariate_codes, table.heeded)
        if not table.raster:
            warn_of_spellings(table.path, column, np.unique(words).tolist())
        return words

    def sampled(self, name: str, coords: Floats, crs: str | None, labels: dict[str, str]) -> Any:
        found = self.surfaces[name].at(coords, crs, labels)
        return _classes(pa.chunked_array([found]), (), set()) if name in self.classes else found


def named_files(layout: Layout) -> list[str]:
    """Whatever among the covariates could be the name of a file."""
    return [name.strip() for entry in layout.predictors for name in (entry, entry.partition("=")[2]) if name]


def class_words(labels: Sequence[str]) -> Any:
    """What a file's cells with these labels are read as."""
    return _classes(pa.chunked_array([labels], pa.string()), (), set())


def is_known(column: Any) -> Bools:
    return column != "" if column.dtype.kind == "U" else np.abs(column) < 1e150


def at_rows(columns: Columns | None, rows: Any) -> Columns | None:
    return columns and {name: column[rows] for name, column in columns.items()}


def _name_and_file(entry: str, table: Table) -> tuple[str, str | None]:
    if names.matching(table.names, entry):
        return entry, None
    source = locate(Path(entry).expanduser())
    if source.file.is_file():
        return source.part or source.file.name.split(".")[0], str(source.name)
    name, equals, file = entry.partition("=")
    return (name.strip(), str(Path(file.strip()).expanduser())) if equals else (entry, None)


def _holds_words(table: Table, name: str, layout: Layout) -> bool:
    if len(found := names.matching(table.names, name)) != 1:
        return False
    column = table.columns[found[0]]
    if pa.types.is_dictionary(column.type):
        return True
    if not is_text(column) or looks_numeric(column, layout.missing):
        return False
    return bool(is_known(_classes(column, layout.covariate_codes, set())).any())


def _classes(column: pa.ChunkedArray, codes: tuple[str, ...], heeded: set[str]) -> Any:
    """As words, which is how the library knows classes. The codes 3, 3.0 and "3" are one class."""

    def word(label: str) -> str:
        try:
            number = float(label)
        except ValueError:
            number = np.nan
        coded = [code for code in codes if code.lower() == label.lower() or is_code(np.array(number), code)]
        heeded.update(f"--missing {code}" for code in coded)
        if coded or label.lower() in NO_CLASS:
            return ""
        return label if np.isnan(number) else f"class {number:.15g}"

    labels, rows = distinct(column)
    return np.array([word(label) for label in labels], str)[rows]
