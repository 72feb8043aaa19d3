"""A user's covariates as columns of numbers. A class becomes one column of 0 and 1 for each of its labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError, unknown_name, warn
from krigbench.inputs import as_numbers, require_finite, sentinels

MOST_CLASSES = 100
# How far a site's covariate may pass the range that was fitted, in widths of that range.
MARGIN = 2.0


@dataclass(frozen=True)
class Coding:
    """The covariates of a fit.

    `labels` has those of each covariate of classes. The first is the commonest, and the others are measured
    against it. `ranges` has the least and the most of each other covariate.
    """

    names: tuple[str, ...]
    labels: Mapping[str, Sequence[str]]
    ranges: Mapping[str, Sequence[float]]

    @classmethod
    def of(cls, given: Any, present: Bools) -> Self:
        """Words and pandas' `Categorical` are classes. Only the `present` rows count."""
        columns, labels, ranges = _named(given, len(present)), {}, {}
        for name, column in columns.items():
            if _holds_classes(column):
                labels[name] = _commonest_first(name, _labels(column)[present])
            else:
                numbers = _numbers(name, column, present)[present]
                _warn_of_codes(name, numbers)
                ranges[name] = float(numbers.min()), float(numbers.max())
        return cls(tuple(columns), labels, ranges)

    @property
    def columns(self) -> list[str]:
        """The names of the columns of `matrix`, such as `soil=clay`."""
        return [
            column
            for name in self.names
            for column in (
                [f"{name}={label}" for label in self.labels[name][1:]] if name in self.labels else [name]
            )
        ]

    def matrix(self, given: Any, used: Bools) -> Floats:
        """Named covariates are matched by name, and others by position. Only `used` rows must be sound."""
        columns, parts = _named(given, len(used), self.names), [np.empty((len(used), 0))]
        for name in self.names:
            if name not in columns:
                raise InputError(f"the sites lack the covariate {name!r}, which the training data have")
            if name in self.labels:
                parts.append(self._indicators(name, _labels(columns[name]), used))
            else:
                parts.append(numbers := _numbers(name, columns[name], used))
                self._warn_if_outside(name, numbers[used])
        return np.column_stack(parts)

    def _indicators(self, name: str, labels: Any, used: Bools) -> Floats:
        matches = labels[:, None] == np.array(self.labels[name])
        require_finite(np.where(used & (labels == ""), np.nan, 0.0), f"covariate {name!r}")
        if (new := np.flatnonzero(used & ~matches.any(axis=1))).size:
            problem = unknown_name("class", str(labels[new[0]]), self.labels[name])
            raise InputError(f"covariate {name!r} at row {new[0]} has no training data: {problem}")
        return matches[:, 1:].astype(np.float64)

    def _warn_if_outside(self, name: str, numbers: Floats) -> None:
        least, most = self.ranges[name]
        far = numbers[np.abs(numbers - np.clip(numbers, least, most)) > MARGIN * (most - least)]
        if far.size and most > least:
            _warn_of_codes(name, np.r_[least, most, far])
            warn(
                f"covariate {name!r} lies far outside its fitted range ({least:.4g} to {most:.4g}) at "
                f"{far.size} of {numbers.size} sites ({far.min():.4g} to {far.max():.4g}); check its units"
            )


def _named(given: Any, rows: int, needed: Sequence[str] | None = None) -> dict[str, Any]:
    if given is None:
        return {}
    if getattr(given, "name", None) is not None and hasattr(given, "to_frame"):
        given = given.to_frame()
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        columns = {str(name): column for name, column in given.items()}
    else:
        matrix = given if hasattr(given, "dtype") else np.array(given, dtype=object)
        if matrix.ndim not in {1, 2}:
            raise InputError(f"covariates must have one row per place; got shape {matrix.shape}")
        stack = [matrix] if matrix.ndim == 1 else list(matrix.T)
        if needed is not None and len(stack) > len(needed):
            raise InputError(f"the model has {len(needed)} covariates, but the sites have {len(stack)}")
        columns = dict(zip(needed or (f"covariate_{i + 1}" for i in range(len(stack))), stack, strict=False))
    for name, column in columns.items():
        if (needed is None or name in needed) and np.shape(column) != (rows,):
            raise InputError(f"covariate {name!r} has shape {np.shape(column)}, but there are {rows} rows")
    return columns


def _numbers(name: str, column: Any, used: Bools) -> Floats:
    numbers = as_numbers(column, f"covariate {name!r}")
    require_finite(np.where(used, numbers, 0.0), f"covariate {name!r}")
    return numbers


def _holds_classes(column: Any) -> bool:
    """Numbers with a few words among them are not classes, but a fault."""
    if str(getattr(column, "dtype", "")) == "category":
        return True
    if np.asarray(column).dtype.kind not in "OUST":
        return False
    counts = Counter(filter(None, _labels(column)))
    return 2 * sum(count for label, count in counts.items() if _number(label) is None) > counts.total()


def _labels(column: Any) -> Any:
    """As text, which is empty where the class is missing. The codes 3, 3.0 and "3" are one class."""
    gaps = np.asarray(column.isna()) if hasattr(column, "isna") else np.ma.getmaskarray(column)
    texts, rows = np.unique(np.asarray(column, dtype=object).astype(str), return_inverse=True)
    labels = [text.strip() if (code := _number(text)) is None else f"{code:.15g}" for text in texts]
    none = gaps | np.equal(np.where(gaps, None, np.asarray(column, dtype=object)), None)  # type: ignore[call-overload]
    return np.where(none, "", np.array(["" if label == "nan" else label for label in labels], str)[rows])


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _commonest_first(name: str, labels: Any) -> list[str]:
    counts = Counter(filter(None, labels.tolist()))
    if len(counts) > min(MOST_CLASSES, max(2, len(labels) // 2)):
        raise InputError(
            f"covariate {name!r} has {len(counts)} classes in {len(labels)} rows, which is too many to "
            "estimate; merge some, or leave it out"
        )
    if len(counts) == 1:
        warn(f"dropped {name!r} from the trend: all the data are of one class")
    return sorted(counts, key=lambda label: (-counts[label], label))


def _warn_of_codes(name: str, numbers: Floats) -> None:
    for code, _ in sentinels(numbers):
        warn(
            f"covariate {name!r} holds {code:g}, which looks like a code for missing data; "
            "it was taken as a number"
        )
