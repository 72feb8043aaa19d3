"""Carries out a procedure of a paper's authors. Like a fit, it is given no path to the truth."""

from pathlib import Path
from typing import Any

from krigbench import paper_parts
from krigbench.data import files
from krigbench.errors import InputError, unknown_name
from krigbench.evaluation import meter


def carry_out(study: str, procedure: dict[str, Any], train: Path, derived: Path) -> None:
    """The job of rule `derive_settings`. The record's `settings` are laid over those of the fit."""
    name, known = procedure["name"], paper_parts.member(study, "procedures", "PROCEDURES", {})
    if name not in known:
        raise InputError(f"study {study}: {unknown_name('procedure', name, known)}")
    data = files.read_table(train, ("x", "y", "value"))
    with meter.stopwatch() as spent:
        found = known[name](files.coords_of(data), data["value"], **procedure["settings"])
    cost = {"seconds": spent.seconds, "cpu_seconds": spent.cpu_seconds, "peak_mb": meter.peak_mb()}
    files.write_record(derived, {"procedure": name, **found, **cost})
