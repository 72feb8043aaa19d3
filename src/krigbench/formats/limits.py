"""Values beyond a detection limit, such as <10."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from krigbench.arrays import Floats
from krigbench.errors import warn
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import is_text, numbers
from krigbench.formats.table import Table, and_more

SIGN = r"^\s*(?:[<>]=?|[≤≥])\s*"
RULES = {
    "half": (0.5, "half the limit"),
    "sqrt2": (0.5**0.5, "the limit over √2"),
    "limit": (1.0, "the limit"),
}


def measurements(table: Table, name: str, layout: Layout) -> Floats:
    """The column as numbers, with the layout's rule for those that are known only to pass a limit."""
    column = table.columns[name]
    if not is_text(column):
        return numbers(table, name, layout.decimal, layout.missing)
    limited = pc.match_substring_regex(column, SIGN + r"[.,]?\d").fill_null(False).to_numpy()
    for code in layout.missing if limited.any() else ():
        if (dropped := limited & pc.equal(column, code).fill_null(False).to_numpy()).any():
            limited = limited & ~dropped
            warn(
                f"--missing {code} drops {dropped.sum():,} values for being beyond a detection limit, which "
                "biases the map; keep them with --below-limit"
            )
    if not limited.any():
        return numbers(table, name, layout.decimal, layout.missing)
    if layout.below_limit is None:
        row = int(limited.argmax())
        raise table.error(
            row,
            f"{column[row].as_py()[:40]!r} in column {name!r} is a detection limit{and_more(limited)}; "
            "give --below-limit half to take values below it as half the limit (or sqrt2, or limit)",
        )
    bare = pc.if_else(limited, pc.replace_substring_regex(column, SIGN, ""), column)
    columns = table.columns.set_column(table.names.index(name), name, bare)
    values = numbers(replace(table, columns=columns), name, layout.decimal, layout.missing)
    below = limited & pc.match_substring_regex(column, "[<≤]").fill_null(False).to_numpy()
    share, rule = RULES[layout.below_limit]
    for rows, how in (
        (below, f"below a detection limit as {rule}"),
        (limited & ~below, "above a limit as it"),
    ):
        if rows.any():
            warn(
                f"{table.path}: took {rows.sum():,} of {len(table):,} values {how}; they count as if measured"
            )
    table.heeded.add("--below-limit")
    return np.where(below, share * values, values)
