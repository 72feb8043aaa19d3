"""Turns a column into numbers, however its country writes them, and refuses to guess."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError, warn
from krigbench.formats.table import Table

MISSING_WORDS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", ".", "?")
# For each decimal mark: the mark, and the other one, which may group thousands.
MARKS = {"point": (".", ","), "comma": (",", ".")}
NUMBER = {
    style: rf"^[+-]?((\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?$"
    for style, (mark, group) in MARKS.items()
}
NOT_DETECTED = re.compile(r"n\.?d\.?|b?[dq]l|<? ?(lo[dq]|m?dl|rl)|tr?|trace|not detected", re.IGNORECASE)
EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def numbers(
    table: Table, name: str, decimal: str | None = None, missing: Sequence[str] | None = None
) -> Floats:
    """The column as floats, with NaN where it is empty or holds a `missing` code. Coordinates have none."""
    column = table.columns[name]
    if is_text(column):
        lowered = pc.utf8_lower(column) if missing else column
        table.heeded.update(
            f"--missing {code}" for code in missing or () if pc.any(pc.equal(lowered, code.lower())).as_py()
        )
        found = _parse(table, name, _tidy(column, missing or ()), decimal, missing is not None)
    else:
        try:
            found = _floats(column)
        except pa.ArrowException:
            raise InputError(
                f"{table.path}: {name!r} holds {column.type}, not numbers; name another"
            ) from None
    return blank_codes(found, missing or (), table.heeded)


def blank_codes(found: Floats, codes: Sequence[str], heeded: set[str]) -> Floats:
    """Set the numbers that are among `codes` to NaN, in place, and note each code that occurs."""
    for code in codes:
        if (coded := is_code(found, code)).any():
            found[coded] = np.nan
            heeded.add(f"--missing {code}")
    return found


def is_code(found: Floats, code: str) -> Bools:
    try:
        # The tolerance lets a code match its copy in single precision.
        return np.isclose(found, float(code), rtol=1e-7, atol=0)
    except ValueError:
        return np.zeros(found.shape, bool)


def looks_numeric(column: pa.ChunkedArray, missing: Sequence[str] = ()) -> bool:
    """Whether most of the cells that are filled in hold numbers."""
    if not is_text(column):
        kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
        return any(kind(column.type) for kind in kinds)
    text = pc.utf8_ltrim(_plain(_tidy(column, missing).drop_null()[:1000]), "<>≤≥= ")
    return len(text) > 0 and bool(_matches(text, "|".join(NUMBER.values())).mean() >= 0.5)


def written_as(column: pa.ChunkedArray, found: Floats) -> bool:
    """Whether any program would read these numbers from the column."""
    with suppress(pa.ArrowException):
        return np.array_equal(
            _floats(_tidy(column, ()) if is_text(column) else column), found, equal_nan=True
        )
    return False


def typed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text as numbers where nothing is lost. A code such as 007 stays text."""
    if is_text(column) and not _matches(column, r"^(\+|-?0[\dxX])|^\d+[eE]\d").any():
        text = pc.if_else(pc.is_in(column, pa.array(["", "NA"])), None, column)
        whole = pc.all(pc.match_substring_regex(text, r"^-?\d+$")).as_py()
        with suppress(pa.ArrowInvalid):
            if text.null_count < len(text):
                return pc.cast(text, pa.int64() if whole else pa.float64())
    return column


def _floats(column: pa.ChunkedArray) -> Floats:
    return np.array(pc.cast(column, pa.float64(), safe=False).to_numpy())


def _matches(text: pa.ChunkedArray, pattern: str) -> Bools:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


def _tidy(column: pa.ChunkedArray, missing: Sequence[str]) -> pa.ChunkedArray:
    text = pc.utf8_lower(pc.utf8_trim_whitespace(column))
    absent = pa.array([*MISSING_WORDS, *(code.lower() for code in missing)], text.type)
    return pc.if_else(pc.is_in(text, absent), None, text)


def _plain(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """With ASCII digits, spaces and minus signs."""
    return pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[−–]", "-")


def _parse(table: Table, name: str, text: pa.ChunkedArray, decimal: str | None, has_codes: bool) -> Floats:
    style = decimal or _decimal_mark(table, name, text)
    if style == "point":
        with suppress(pa.ArrowInvalid):
            return _floats(text)
    text = _plain(text)
    wrong = ~_matches(text, NUMBER[style]) & text.is_valid().to_numpy()
    if wrong.any():
        row = int(wrong.argmax())
        cell, remedy = table.columns[name][row].as_py()[:40], "write it like -12.5"
        if _matches(text[row : row + 1], "|".join(NUMBER.values()))[0]:
            remedy = f"write it with a decimal {style}"
        # Something like (3.5) or 3.5* was measured, and to drop all its kind would bias the rest.
        elif has_codes and not re.search(r"\d", cell):
            remedy += ", or declare it with --missing"
        if has_codes and NOT_DETECTED.fullmatch(cell):
            remedy = (
                "if it is below a detection limit, write the limit, as in <10, and give --below-limit; "
                "declare it with --missing only if nothing was measured"
            )
        raise table.error(row, f"{cell!r} in column {name!r} is not a number; {remedy}")
    mark, group = MARKS[style]
    found = _floats(pc.replace_substring(pc.replace_substring_regex(text, f"[{group} '’]", ""), mark, "."))
    if decimal is None and (doubtful := _matches(text, EITHER_WAY.replace(".,", group))).any():
        row = int(doubtful.argmax())
        reading = (
            f"read {text[row]} in column {name!r} as {found[row]:g}, since the file has decimal {style}s"
        )
        warn(str(table.error(row, reading)))
    return found


def _votes(text: pa.ChunkedArray) -> dict[str, int]:
    """For each decimal mark, the cells that are numbers only with that mark."""
    point, comma = (_matches(text, NUMBER[style]) for style in MARKS)
    return {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}


def _decimal_mark(table: Table, name: str, text: pa.ChunkedArray) -> str:
    """The mark that the column shows, else the one that the rest of the file shows."""
    for sample in (text[:1000], text):
        if any((votes := _votes(_plain(sample))).values()):
            return max(votes, key=votes.__getitem__)
    doubtful = _matches(text, EITHER_WAY)
    if not doubtful.any():
        return "point"
    row = int(doubtful.argmax())
    cell = text[row].as_py()
    others = [_votes(column[:1000]) for column in table.columns.columns if is_text(column)]
    shown = {style for votes in others for style, count in votes.items() if count}
    # Semicolons, or 980 beside 1.022, suggest a country where points group thousands.
    suspect = shown == {"comma"} or table.separator == ";" or _matches(text, r"^[+-]?\d{1,3}$").any()
    if "." in cell and ("point" in shown or table.separator == "," or not suspect):
        return "point"
    if "," in cell and len(shown) == 1:
        return shown.pop()
    raise table.error(
        row,
        f"{cell!r} in column {name!r} may be a decimal or thousands; give --decimal point or --decimal comma",
    )
