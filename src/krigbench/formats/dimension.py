"""What tells layers apart: the dates of a table, or the times, levels or bands of a stack."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pyarrow as pa

from krigbench.arrays import Ints

DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?Z?")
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
        with suppress(ValueError):
            if all(map(DATE.fullmatch, labels)):
                times = np.array([label.rstrip("Z") for label in labels], "datetime64[s]").astype(np.float64)
                about = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
                return cls(name, labels, times, about | {"standard_name": "time"}, range(len(labels)))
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
        start = re.escape(wanted.replace(" ", "T")) + ("($|[-T:Z])" if re.match(r"\d{4}", wanted) else "$")
        whole = (label + MIDNIGHT * (DATE.fullmatch(label) is not None) for label in self.labels)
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


def _label(entry: Any) -> str:
    if entry is None or entry != entry:
        return ""
    if isinstance(entry, date) or hasattr(entry, "calendar"):
        return entry.isoformat().removesuffix("+00:00")
    return entry.strip() if isinstance(entry, str) else str(entry).removesuffix(".0")
