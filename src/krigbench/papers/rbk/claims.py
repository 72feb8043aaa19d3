"""Our measure of each claim in Pazdernik et al. `config/studies/rbk.yaml` says what each one is."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from krigbench.data.files import read_record, read_table, write_record
from krigbench.papers.rbk.schema import ESTIMATORS, BasisDesign

SCENARIO = ["smoothness", "noise", "grid"]


def write_claims(design: str, records: list[Path], claims: Path) -> None:
    """The job of rule `basis_claims`."""
    fits = read_design(BasisDesign.model_validate_json(design), claims.parent)
    write_record(claims, measure_simulation(fits) | measure_application(*map(read_record, records)))


def read_design(design: BasisDesign, folder: Path) -> pd.DataFrame:
    """Every fit of the simulation, with its estimator by name."""
    batches = design.batch_files()
    fits = pd.concat([pd.DataFrame(read_table(folder / batch)) for batch in batches], ignore_index=True)
    fits = fits.astype({"grid": int, "knots": int, "estimator": int, "converged": bool})
    return fits.assign(estimator=np.array(ESTIMATORS)[fits["estimator"]])


def medians(fits: pd.DataFrame, column: str) -> pd.DataFrame:
    """Medians over the replicates: a row for each cell of the design, and a column for each estimator."""
    return fits.pivot_table(column, [*SCENARIO, "knots", "bandwidth"], "estimator", "median")


def best_bandwidths(fits: pd.DataFrame) -> pd.Series:
    """For each number of knots, the bandwidth at which the reduced estimator has its least typical MSPE."""
    typical = np.log(medians(fits, "mspe")["reduced"]).groupby(["knots", "bandwidth"]).mean()
    return typical.groupby("knots").idxmin().map(lambda key: key[1])


def measure_simulation(fits: pd.DataFrame) -> dict[str, float]:
    seconds, mspe = medians(fits, "estimation_seconds"), medians(fits, "mspe")
    best = best_bandwidths(fits)
    knots, bandwidth = (mspe.index.get_level_values(level) for level in ("knots", "bandwidth"))
    at_best, most, fewest = bandwidth == knots.map(best), knots == knots.max(), knots == knots.min()

    def typical(ratios: Any) -> float:
        return float(np.exp(np.nanmean(np.log(ratios))))

    def growth(estimator: str) -> float:
        return typical(seconds[estimator][most]) / typical(seconds[estimator][fewest])

    time_ratios = seconds["reduced"] / seconds["em_identity"]
    em_seconds = np.log(seconds["em_identity"]).groupby("bandwidth").mean()
    return {
        "reduced_is_faster": typical(time_ratios),
        "reduced_is_never_slower": time_ratios.groupby(["knots", "bandwidth"]).agg(typical).max(),
        "reduced_beats_dense_em": typical(seconds["reduced"] / seconds["em_identity_dense"]),
        "identity_is_faster": typical(seconds["em_identity"] / seconds["em_full"]),
        "fewer_knots_are_faster": growth("em_identity"),
        "reduced_is_robust_to_knots": growth("reduced") / growth("em_identity"),
        "fastest_em_bandwidth": em_seconds.idxmin(),
        "reduced_is_as_accurate": typical((mspe["reduced"] / mspe["em_identity"])[at_best]),
        "identity_is_as_accurate": typical(mspe["em_identity"] / mspe["em_full"]),
        "identity_wins_with_many_knots": typical((mspe["em_identity"] / mspe["em_full"])[most]),
        "best_bandwidth_few_knots": best.iloc[0],
        "best_bandwidth_some_knots": best.iloc[len(best) // 2],
        "best_bandwidth_many_knots": best.iloc[-1],
    }


def measure_application(fixed: Mapping[str, Any], search: Mapping[str, Any]) -> dict[str, float]:
    """From the records of the fit at the paper's choice, and of the search."""
    return {
        "stations": fixed["rows"],
        "knots": fixed["parameters"]["knots"],
        "estimation_seconds": fixed["fit_seconds"],
        "chosen_bandwidth": search["parameters"]["bandwidth"],
        "chosen_resolutions": search["parameters"]["resolutions"],
    }
