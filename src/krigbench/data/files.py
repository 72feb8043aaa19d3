"""The files that pass between stages: Parquet tables and JSON records, each with a format version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from krigbench.arrays import Floats
from krigbench.atomic import atomic_path, write_text
from krigbench.errors import InputError
from krigbench.prediction import Part, Prediction, TransformedPrediction
from krigbench.transforms import Power

FORMAT_VERSION = 1
VERSION_KEY = b"krigbench_format"
PREDICTION_COLUMNS = ["mean", "sd", "latent_sd", "lower", "upper"]
Columns = dict[str, Floats]


def write_table(path: str | Path, columns: Mapping[str, Floats]) -> None:
    arrays = [_to_arrow(column) for column in columns.values()]
    table = pa.Table.from_arrays(arrays, names=list(columns), metadata={VERSION_KEY: str(FORMAT_VERSION)})
    with atomic_path(path) as temporary:
        pq.write_table(table, temporary, write_page_checksum=True)


def read_table(path: str | Path, required: tuple[str, ...] = ()) -> Columns:
    """Every column as floats. A file from another program may lack the version."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read(use_threads=False)
        columns = {name: _from_arrow(table[name]) for name in table.column_names}
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"cannot read {path} ({error}); delete it, and the workflow makes it again"
        ) from None
    _check_version(path, int((table.schema.metadata or {}).get(VERSION_KEY, FORMAT_VERSION)))
    if lacking := [name for name in required if name not in columns]:
        raise InputError(f"{path} lacks the column {lacking[0]!r}")
    return columns


# Arrow's own conversions import pandas, which takes longer than most small jobs. Doubles can do without.
def _to_arrow(column: Floats) -> pa.Array:
    values = np.ascontiguousarray(column)
    if values.dtype != np.float64 or values.ndim != 1:
        return pa.array(values)
    return pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(values)])


def _from_arrow(column: pa.ChunkedArray) -> Floats:
    if column.type != pa.float64() or column.null_count:
        return column.cast(pa.float64()).to_numpy()
    return np.concatenate([np.empty(0), *(np.from_dlpack(chunk) for chunk in column.chunks if len(chunk))])


def coords_of(columns: Columns) -> Floats:
    return np.column_stack([columns["x"], columns["y"]])


def covariates_of(columns: Columns) -> Columns | None:
    return {name: column for name, column in columns.items() if name not in {"x", "y", "value"}} or None


def write_predictions(path: str | Path, prediction: Prediction) -> None:
    """A method with no `sd` or `latent_sd` gets a column of NaN; one with its own interval keeps that too.

    A transformed prediction adds its parts, in columns such as `part1_power`, so that it is kept whole.
    """
    columns, count = _columns_of(prediction), len(prediction.mean)
    for number, (weight, transform, scaled) in enumerate(prediction.parts, 1):
        shape = {
            key: np.full(count, np.nan if given is None else given) for key, given in vars(transform).items()
        }
        own = {"weight": weight, **shape, **_columns_of(scaled)}
        columns |= {f"part{number}_{name}": column for name, column in own.items()}
    write_table(path, columns)


def _columns_of(prediction: Prediction) -> Columns:
    absent = np.full(len(prediction.mean), np.nan)
    columns = {
        "mean": prediction.mean,
        "sd": absent if prediction.sd is None else prediction.sd,
        "latent_sd": absent if prediction.latent_sd is None else prediction.latent_sd,
    }
    if prediction.own_interval is not None:
        columns["lower"], columns["upper"] = prediction.own_interval
    return columns


def read_predictions(path: str | Path, sites: int) -> Prediction:
    columns = read_table(path, ("mean",))
    given = {name: column for name, column in columns.items() if name == "mean" or not np.isnan(column).all()}
    whole, parts = checked_prediction(path, given, sites), list[Part]()
    while (prefix := f"part{len(parts) + 1}_") + "mean" in given:
        own = {name.removeprefix(prefix): given[name] for name in given if name.startswith(prefix)}
        transform = Power(**{key: float(own[key][0]) for key in ("power", "shift", "top") if key in own})
        parts.append(Part(own["weight"], transform, checked_prediction(path, own, sites)))
    if not parts:
        return whole
    return TransformedPrediction(whole.mean, whole.sd, whole.latent_sd, blend=tuple(parts))


def checked_prediction(path: str | Path, given: Columns, sites: int) -> Prediction:
    """Refuses the file at `path` unless it has a sound row for each site. Rows count from 1."""
    if len(given["mean"]) != sites:
        raise InputError(f"{path} has {len(given['mean'])} rows, but there are {sites} sites")
    for name, column in given.items():
        wrong = ~np.isfinite(column) | ((column < 0) & name.endswith("sd"))
        if wrong.any():
            need = "finite and not negative" if name.endswith("sd") else "finite"
            row = wrong.argmax()
            raise InputError(f"{path}: {name} is {column[row]} in row {row + 1}, and must be {need}")
    interval = (given["lower"], given["upper"]) if {"lower", "upper"} <= given.keys() else None
    return Prediction(given["mean"], given.get("sd"), given.get("latent_sd"), interval)


def with_known_noise(settings: Mapping[str, Any], setting: str | None, known: str | Path) -> dict[str, Any]:
    """`settings`, and under the name `setting` the noise variance that a split makes known to its fits."""
    return {**settings, **({setting: read_record(known)["noise_variance"]} if setting else {})}


def write_record(path: str | Path, record: Mapping[str, Any]) -> None:
    text = json.dumps({"format": FORMAT_VERSION, **record}, indent=1, ensure_ascii=False, allow_nan=False)
    write_text(path, text + "\n")


def read_record(path: str | Path) -> dict[str, Any]:
    try:
        record = json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read {path} ({error}); delete it, and the workflow makes it again"
        ) from None
    _check_version(path, record.pop("format", FORMAT_VERSION))
    return record


def _check_version(path: str | Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, from a newer krigbench; upgrade to read it")
