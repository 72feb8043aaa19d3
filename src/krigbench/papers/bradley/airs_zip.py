"""Finds and reads the ZIP of February 2010 AIRS data that Bradley, Cressie and Shi (2016) published."""

import csv
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import numpy as np

from krigbench.arrays import Floats
from krigbench.data.sources import mirror_folder
from krigbench.errors import InputError

LAYOUT = (
    "it should hold folders Small, Large and VeryLarge, each with a training and a validation CSV "
    "of latitude, longitude and CO2"
)


def locate(configured: str | None) -> Path | None:
    """The configured ZIP, or the one in the mirror folder. Its published name is unknown, so any will do."""
    if configured is not None:
        if not (path := Path(configured).expanduser()).is_file():
            raise InputError(f"airs_zip names {path}, and there is no such file")
        return path.resolve()
    folder = mirror_folder()
    found = sorted(folder.glob("*.[zZ][iI][pP]")) if folder else []
    if len(found) > 1:
        raise InputError(f"the mirror {folder} holds {len(found)} ZIP files; say which with airs_zip")
    return found[0].resolve() if found else None


def read_folder(path: str | Path, folder: str) -> tuple[Floats, Floats]:
    """Training and validation rows of longitude, latitude and CO2."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive.namelist(), folder, path)
            train, validation = (_parse(archive.read(name), f"{name} in {path}") for name in members)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{path} is not a readable ZIP ({error}); download it again") from None
    return train, validation


def _members(names: list[str], folder: str, path: str | Path) -> list[str]:
    def letters(text: str) -> str:
        return re.sub("[^a-z]", "", text.lower())

    inside = [
        member
        for member in map(PurePosixPath, names)
        if letters(member.parent.name) == letters(folder)
        and member.suffix.lower() == ".csv"
        and not member.name.startswith(".")
    ]
    chosen = []
    for role, pattern in (("training", "tra?i?n"), ("validation", "val|test")):
        matches = [str(member) for member in inside if re.search(pattern, member.stem, re.IGNORECASE)]
        if len(matches) != 1 or matches[0] in chosen:
            raise InputError(f"{path} has no single {role} CSV in a folder {folder}; {LAYOUT}")
        chosen.append(matches[0])
    return chosen


def _parse(content: bytes, where: str) -> Floats:
    rows: list[list[float]] = []
    lines = csv.reader(content.decode("utf-8-sig", errors="replace").splitlines())
    filled = [(number, cells) for number, cells in enumerate(lines, 1) if "".join(cells).strip()]
    for number, cells in filled:
        numbers = [_number(cell) for cell in cells]
        if number == filled[0][0] and len(cells) == 3 and np.isnan(numbers).all():
            if cells[0].strip().lower().startswith("lon"):
                raise InputError(f"{where} has longitude first; {LAYOUT}")
            continue
        if len(cells) != 3 or not np.isfinite(numbers).all():
            raise InputError(f"line {number} of {where} is not three numbers; {LAYOUT}")
        if abs(numbers[0]) > 90 or abs(numbers[1]) > 360:
            raise InputError(f"line {number} of {where} is not on the globe; {LAYOUT}")
        rows.append([(numbers[1] + 180) % 360 - 180, numbers[0], numbers[2]])
    if not rows:
        raise InputError(f"{where} has no rows; {LAYOUT}")
    return np.array(rows)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
