"""Longitudes and latitudes in degrees, minutes and seconds, or with the letter of a hemisphere."""

import re
import unicodedata

import numpy as np
import pyarrow.compute as pc

from krigbench.arrays import Floats
from krigbench.formats.numbers import MISSING_WORDS, is_text
from krigbench.formats.table import Table

MARKED = (
    r"(?i)\d\s*[°º˚]|^\s*[NSEW]\s*\d|\d[\s'\"]*[NSEW]\s*$|^\s*[-−]?\d+[:d]\s*\d|^\s*[-−]?\d+ \d\d? \d\d?\b"
)
PART = r"(\d+(?:[.,]\d+)?)"
# Once normalised, º is o and ″ is two primes.
ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+−]?){PART}(?:(?:\s*[°od:]\s*|\s+){PART}(?:(?:\s*['′’m:]\s*|\s+){PART})?)?"
    r"[\s°o'′’\"”]*([NSEW]?)",
    re.IGNORECASE,
)


def holds_angles(table: Table, name: str) -> bool:
    column = table.columns[name]
    return is_text(column) and bool(pc.any(pc.match_substring_regex(column, MARKED)).as_py())


def degrees(table: Table, name: str, hemispheres: str) -> Floats:
    """`hemispheres` is EW or NS. An empty cell gives NaN."""
    found = np.full(len(table), np.nan)
    for row, cell in enumerate(table.columns[name].to_pylist()):
        text = unicodedata.normalize("NFKC", (cell or "").replace("˚", "°").replace("´", "'")).strip()
        if text.lower() in MISSING_WORDS:
            continue
        before, sign, *given, after = match.groups() if (match := ANGLE.fullmatch(text)) else ("", "", "")
        parts, letter = [float(part.replace(",", ".")) for part in given if part], (before + after).upper()
        if len(letter) == 1 and letter not in hemispheres:
            problem = "is of the other coordinate; longitude and latitude look swapped"
        elif (
            not parts or len(letter) > 1 or max([0, *parts[1:]]) > 60 or any(part % 1 for part in parts[:-1])
        ):
            problem = "is not an angle; write it like 9°53'10.5\"E, or in decimal degrees"
        elif sign in {"-", "−"} and letter == hemispheres[0]:
            problem = "has a sign that contradicts its letter; keep one"
        else:
            size = sum(part / 60**place for place, part in enumerate(parts))
            found[row] = -size if sign in {"-", "−"} or letter == hemispheres[1] else size
            continue
        raise table.error(row, f"{cell[:40]!r} in column {name!r} {problem}")
    return found
