"""What `krigbench predict` says of a fit, for a person, and the record that has all the rest."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.commands.validation import FOLDS, Check, root_mean_square
from krigbench.formats import cf, names
from krigbench.formats.areas import in_degrees
from krigbench.formats.observations import Observations
from krigbench.formats.outputs import real_path
from krigbench.formats.places import Places
from krigbench.formats.sites import Targets

# Sites whose standard deviation is this many times that in the cross-validation are said to be harder.
HARDER = 1.25
KINDS = {
    "leave-one-out": "Leave-one-out cross-validation, at the fitted parameters",
    "random folds": f"Cross-validation in {FOLDS} random folds, each fitted afresh",
}


def number(size: float) -> str:
    """Three digits, and no exponent for the sizes of everyday data."""
    return f"{float(f'{size:.3g}'):,.0f}" if 1000 <= abs(round(size)) < 1e9 else f"{size:.3g}"


def about_sites(sites: Targets) -> str:
    grid = " in a grid {1:,} wide and {0:,} high".format(*sites.cells.shape) if sites.cells else ""
    empty = np.count_nonzero(~sites.wanted)
    left = f", of which {empty:,} will be empty" if empty else ""
    if sites.shapes is not None:
        return f"{len(sites.coords):,} areas{left}"
    return f"{len(sites.coords):,} sites{grid}{left}; x {sites.x!r}, y {sites.y!r}"


def averaged_over(sites: Targets, like: Places) -> str | None:
    """What each result is the mean over, if it is not for a point."""
    if sites.extents is None or sites.extents.sides is None:
        return "the area" if sites.extents else None
    unit = "degrees" if in_degrees(sites, like) else sites.crs and cf.unit_of(sites.crs)
    unit = unit if unit in {"degrees", "m", "km"} else "in the sites' units"
    width, height = sites.extents.sides
    return f"a block of {width:g} by {height:g} {unit}"


def about_results(sites: Targets, like: Places, draws: int, seed: int) -> str | None:
    if over := averaged_over(sites, like):
        return (
            f"Each result is the mean over {over}, and sd is its standard error. Any cross-validation above "
            "is of single values, which are harder to predict."
        )
    if draws:
        return (
            f"The draws ({draws:,}) are joint and of new observations, noise included. Their seed is {seed}."
        )
    return None


def about_model(name: str, fit: Mapping[str, Any], on_sphere: bool, verb: str = "Fitted") -> str:
    parameters, transform = fit["parameters"], fit["transform"]
    scale = f" to the {transform['name']} of the values" if transform and transform["power"] != 1 else ""
    start = f"{verb} {name}{scale}{'' if fit['converged'] else ', which did not converge'}"
    if isinstance(reason := parameters.get("reason"), str):
        return f"{start}. {reason}"
    variance, reach, nugget = (parameters.get(key) for key in ("variance", "range", "nugget"))
    parts = []
    if isinstance(variance, int | float) and isinstance(reach, int | float):
        distance = number(reach) + " km" * on_sphere
        parts += [f"a field with standard deviation {number(variance**0.5)} and range {distance}"]
        parts += ["a second scale"] * ("second_scale" in parameters)
    if isinstance(nugget, int | float):
        parts += [f"noise with standard deviation {number(nugget**0.5)}"]
    said = f"{start}: {', plus '.join(parts)}." if parts else f"{start}."
    if not isinstance(terms := parameters.get("coefficients"), dict) or "intercept" not in terms:
        return said
    if slopes := list(dict.fromkeys(term.partition("=")[0] for term in terms if term != "intercept")):
        return f"{said} The mean depends on {names.listing(slopes, 6)}."
    return f"{said} Far from the data the mean is {number(terms['intercept'])}."


def about_check(name: str, check: Check | None, units: str | None) -> str:
    if check is None:
        return f"{name} has no quick cross-validation for these data; `krigbench compare` measures its error."
    unit = f" {units}" if units and units != "1" else ""
    said = (
        f"{KINDS[check.kind]}: RMSE {number(check.rmse)}{unit} and mean absolute error {number(check.mae)}, "
        f"where the values have standard deviation {number(check.spread)}."
    )
    if check.coverage is not None:
        said += f" The 95% intervals held {check.coverage:.0%} of the {check.count:,} values."
    return said


def about_harder_sites(check: Check | None, sd: Floats) -> str | None:
    """`sd` is that of the sites, where the errors may well be larger than among the data."""
    if not (check and check.sd and (typical := root_mean_square(sd)) > HARDER * check.sd):
        return None
    return (
        f"Expect larger errors at the sites, whose standard deviation is about {number(typical)} "
        f"against {number(check.sd)} here; `krigbench compare --at` tests at their distance."
    )


def entry_of(fit: Mapping[str, Any], check: Check | None, data: Observations | None) -> dict[str, Any]:
    """One fit's part of the record. The library counts its outliers among the rows that it was given."""
    outliers = fit["parameters"].get("outliers")
    named = {"outliers": [data.table.place(data.rows[row]) for row in outliers]} if outliers and data else {}
    return {**fit, **named, "cross_validation": check and vars(check)}


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    from krigbench.data import files

    # JSON has no infinity, and knows nothing of NumPy.
    plain = json.loads(
        json.dumps(record, default=lambda entry: np.asarray(entry).tolist()), parse_constant=lambda _: None
    )
    files.write_record(real_path(path), plain)
