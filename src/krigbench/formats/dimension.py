"""What tells layers apart: the dates of a table, or the times, levels or bands of a stack."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pyarrow as pa

from krigbench.arrays import Ints
from krigbench.errors import warn
from krigbench.formats.dates import as_dates
from krigbench.formats.names import folded

MIDNIGHT = "T00:00:00"


@dataclass(frozen=True)
class Dimension:
    """`values` and `attributes` are the coordinate as NetCDF holds it. `positions` count in the file."""

    name: str
    labels: Sequence[str]
    values: Any
    attributes: Mapping[str, Any]
    positions: Sequence[int]

    @classmethod
    def of(cls, name: str, labels: Sequence[str]) -> Self:
        """Labels that are all dates or all numbers become a coordinate of that kind."""
        if labels and (dates := as_dates(labels)):
            times = np.array(dates, "datetime64[us]").astype(np.int64) / 1e6
            about = {
                "standard_name": "time",
                "units": "seconds since 1970-01-01",
                "calendar": "proleptic_gregorian",
            }
            return cls(name, labels, times, about, range(len(labels)))
        with suppress(ValueError):
            # A code such as 007 stays text.
            if not any(re.match(r"0\d|.*_", label) for label in labels):
                return cls(name, labels, np.array(labels, np.float64), {}, range(len(labels)))
        return cls(name, labels, np.array(labels, object), {}, range(len(labels)))

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, chosen: Sequence[int]) -> Self:
        labels, positions = [self.labels[i] for i in chosen], [self.positions[i] for i in chosen]
        return replace(self, labels=labels, values=self.values[list(chosen)], positions=positions)

    def matches(self, wanted: str) -> list[int]:
        """The labels that are `wanted`, as text or as a number, or else the dates that start with it."""
        if found := [i for i, label in enumerate(self.labels) if label == wanted]:
            return found
        with suppress(ValueError):
            if found := [i for i, label in enumerate(self.labels) if float(label) == float(wanted)]:
                return found
        if self.name == "band" and wanted.isdecimal():
            return [i for i, position in enumerate(self.positions) if position + 1 == int(wanted)]
        # A date of a calendar with 360 days need not be one of ours.
        whole = [each.isoformat() for each in as_dates(self.labels) or ()] or self.labels
        start = re.escape(wanted.replace(" ", "T")) + ("($|[-T:])" if re.match(r"\d{4}", wanted) else "$")
        return [i for i, label in enumerate(whole) if re.match(start, label.replace(" ", "T"), re.IGNORECASE)]

    def span(self) -> str:
        return self.labels[0] if len(self) == 1 else f"{self.labels[0]} to {self.labels[-1]}"


def labels_of(entries: Sequence[Any]) -> list[str]:
    """Each entry as a person would write it. Dates lose their time if it is always midnight."""
    labels = [_label(entry) for entry in entries]
    if all(label.endswith(MIDNIGHT) for label in labels if label):
        return [label.removesuffix(MIDNIGHT) for label in labels]
    return labels


def distinct(column: pa.ChunkedArray) -> tuple[list[str], Ints]:
    """The labels in a column, in the order in which they first appear, and each row's place among them."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float32(column.type):
        column = column.cast(pa.string())
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    labels = labels_of(coded.dictionary.to_pylist())
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return list(places), np.array([places[label] for label in labels], np.intp)[coded.indices.to_numpy()]


def warn_of_spellings(path: object, name: str, labels: Sequence[str]) -> None:
    """Labels that differ only in case or a final stop are kept apart, since some codes do differ so."""
    first: dict[str, str] = {}
    for label in labels:
        if (other := first.setdefault(folded(label).rstrip("."), label)) != label:
            warn(f"{path}: {name!r} has both {other!r} and {label!r}, which were taken to differ")


def _label(entry: Any) -> str:
    if entry is None or entry != entry:
        return ""
    if isinstance(entry, date) or hasattr(entry, "calendar"):
        return entry.isoformat().removesuffix("+00:00")
    if isinstance(entry, str):
        return " ".join(unicodedata.normalize("NFC", entry).split())
    return str(entry).removesuffix(".0")
