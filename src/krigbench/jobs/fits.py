"""The work of a job that fits: one run, or a batch of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

# The searches import this late, and the first of them would be timed with it.
import scipy.optimize  # noqa: F401

from krigbench.data.files import with_known_noise, write_record
from krigbench.errors import FitError
from krigbench.evaluation.fitting import fit_sweep, sweeps
from krigbench.evaluation.supervision import load_compiler, supervised
from krigbench.evaluation.waiting import flagged
from krigbench.registry import method_class


@dataclass(frozen=True)
class Fit:
    """`extras` go into the record. A failure is recorded beside `log`."""

    settings: Mapping[str, Any]
    noise_setting: str | None
    train: str
    sites: str
    known: str
    predictions: str
    record: str
    log: str
    extras: Mapping[str, Any] = field(default_factory=dict)


def carry_out(method: str, fits: Sequence[Fit], threads: int, time_limit: float | None) -> None:
    """In a batch, each pass over a dataset gets a process of its own, and so its own peak memory."""
    # Imports are not to count against the time limit.
    method_class(method)
    if batch := len(fits) > 1:
        load_compiler()
    by_data = defaultdict(list)
    for fit in fits:
        by_data[Path(fit.train), Path(fit.sites)].append(fit)
    for data, alike in by_data.items():
        settings = [with_known_noise(fit.settings, fit.noise_setting, fit.known) for fit in alike]
        for positions in sweeps(method, settings):
            together = [alike[position] for position in positions]
            given = [settings[position] for position in positions]
            work = partial(
                fit_sweep, method, given, *data, [Path(fit.predictions) for fit in together], threads
            )
            try:
                records = supervised(partial(flagged, work), time_limit, together[0].log, apart=batch)
            except FitError as error:
                raise FitError(f"{together[0].predictions}: {error}") if batch else error from None
            for fit, record in zip(together, records, strict=True):
                write_record(fit.record, {**record, **fit.extras})
                seconds = record["fit_seconds"] + record["predict_seconds"]
                print(f"{fit.record}: converged: {record['converged']}; {seconds:.1f} s")
