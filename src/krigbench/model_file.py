"""The file of a saved model: a zip of `model.json` and NumPy arrays. docs/saved-models.md describes it.

Opening one runs no code of its own, and takes memory only in proportion to its size.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from krigbench.atomic import atomic_path
from krigbench.errors import FitError, InputError, UnsuitableDataError

FORMAT, VERSION = "krigbench model", 1
INDEX = "model.json"
# The parts of the record that may hold arrays.
NUMERIC = ("data", "state")
TYPES = {"f": "<f8", "i": "<i8"}


def write(path: str | Path, record: dict[str, Any]) -> None:
    members: dict[str, Any] = {}

    def apart(item: Any, name: str) -> Any:
        if isinstance(item, np.ndarray):
            content = io.BytesIO()
            npy.write_array(content, np.ascontiguousarray(item, TYPES[item.dtype.kind]), (1, 0))
            members[f"{name}.npy"] = content.getvalue()
            return {"array": f"{name}.npy"}
        if isinstance(item, dict):
            return {key: apart(each, f"{name}/{key}") for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [apart(each, f"{name}/{number}") for number, each in enumerate(item)]
        return item

    index = (
        {"format": FORMAT, "version": VERSION} | record | {key: apart(record[key], key) for key in NUMERIC}
    )
    try:
        with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            for name, content in {INDEX: json.dumps(index, indent=1), **members}.items():
                # With no date, the same model gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read(path: str | Path) -> dict[str, Any]:
    try:
        size, file = Path(path).stat().st_size, Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with file, blamed_on(path), zipfile.ZipFile(file) as archive:
        unread = {each.filename: each for each in archive.infolist()}
        packed = any(each.compress_type != zipfile.ZIP_STORED for each in unread.values())
        if packed or sum(each.compress_size for each in unread.values()) > size:
            raise ValueError("it is compressed, or its parts overlap")

        def together(item: Any) -> Any:
            if isinstance(item, dict) and list(item) == ["array"]:
                return _array(archive.read(unread.pop(item["array"])))
            if isinstance(item, dict):
                return {key: together(each) for key, each in item.items()}
            return [together(each) for each in item] if isinstance(item, list) else item

        index = json.loads(archive.read(unread.pop(INDEX)))
        if index["format"] != FORMAT:
            raise ValueError("it is of another kind")
        if index["version"] in range(1, VERSION + 1):
            return index | {key: together(index[key]) for key in NUMERIC}
    raise InputError(
        f"{path} is in version {index['version']!r:.20} of the format, and this krigbench reads up to "
        f"{VERSION}; upgrade krigbench"
    )


@contextmanager
def blamed_on(path: str | Path) -> Iterator[None]:
    """Whatever fails while a file is being made sense of is that file's fault, unless it is the memory."""
    try:
        yield
    except UnsuitableDataError as error:
        raise UnsuitableDataError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path} is damaged, or is not a saved model: it lacks {error!s:.80}") from None
    except (*_FAULTS, zipfile.BadZipFile, FitError) as error:
        raise InputError(f"{path} is damaged, or is not a saved model: {error!s:.200}") from None


def shaped(array: Any, *shape: int | None) -> Any:
    """`array`, if it has this shape. `None` is any length but 0. Kernels check no bounds, so this must."""
    lengths = array.shape if isinstance(array, np.ndarray) else ()
    if len(lengths) != len(shape) or any(
        found == 0 if wanted is None else found != wanted
        for found, wanted in zip(lengths, shape, strict=True)
    ):
        raise ValueError(f"an array has the shape {lengths} in place of {shape}")
    return array


def _array(content: bytes) -> Any:
    stream = io.BytesIO(content)
    npy.read_magic(stream)
    shape, by_column, kind = npy.read_array_header_1_0(stream)
    if by_column or kind.str not in TYPES.values():
        raise ValueError(f"an array is of the type {kind}")
    array = np.frombuffer(content, kind, offset=stream.tell()).reshape(shape)
    if np.isnan(array).any():
        raise ValueError("an array holds NaN")
    return array.astype(kind.newbyteorder("="))


_FAULTS = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
    EOFError,
    OSError,
)
