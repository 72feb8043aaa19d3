"""Our measure of each claim in Pazdernik et al. `config/studies/rbk.yaml` says what each one is."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from krigbench.data.files import read_record, read_table, write_record
from krigbench.papers.rbk.schema import ESTIMATORS, PAPER_EM, PAPER_FULL_EM, REDUCED, BasisDesign

SCENARIO = ["smoothness", "noise", "grid"]
# Below this bandwidth the paper's supplement itself finds EM sometimes the quicker (Section S-1).
REASONABLE_BANDWIDTH = 1.0


def write_claims(design: str, records: list[Path], claims: Path) -> None:
    """The job of rule `basis_claims`."""
    fits = read_design(BasisDesign.model_validate_json(design), claims.parent)
    write_record(claims, measure_simulation(fits) | measure_application(*map(read_record, records)))


def read_design(design: BasisDesign, folder: Path) -> pd.DataFrame:
    """Every fit of the simulation, with its estimator by name."""
    batches = design.batch_files()
    fits = pd.concat([pd.DataFrame(read_table(folder / batch)) for batch in batches], ignore_index=True)
    fits = fits.astype({"grid": int, "knots": int, "estimator": int, "converged": bool})
    if "cpu_seconds" not in fits:
        # Batches of release 97d26ee have only the wall time.
        fits["cpu_seconds"] = fits["seconds"]
    return fits.assign(estimator=np.array(ESTIMATORS)[fits["estimator"]])


def medians(fits: pd.DataFrame, column: str) -> pd.DataFrame:
    """Medians over the replicates: a row for each cell of the design, and a column for each estimator."""
    return fits.pivot_table(column, [*SCENARIO, "knots", "bandwidth"], "estimator", "median")


def typical(values: pd.Series) -> float:
    """The geometric mean over the cells that were run."""
    return float(np.exp(np.log(values).mean()))


def profile(values: pd.Series) -> pd.Series:
    """The typical value at each number of knots and bandwidth that was run."""
    return values.groupby(["knots", "bandwidth"]).agg(typical).dropna()


def measure_simulation(fits: pd.DataFrame) -> dict[str, float]:
    seconds, mspe = medians(fits, "cpu_seconds"), medians(fits, "mspe")
    reduced_error, em_error = (profile(mspe[name]).groupby("knots") for name in (REDUCED, PAPER_EM))
    best = reduced_error.idxmin().map(lambda key: key[1])
    knots, bandwidth, grid = (mspe.index.get_level_values(level) for level in ("knots", "bandwidth", "grid"))
    at_best, most, fewest = bandwidth == knots.map(best), knots == knots.max(), knots == knots.min()
    reasonable = bandwidth >= REASONABLE_BANDWIDTH

    def growth(estimator: str) -> float:
        return typical(seconds[estimator][most]) / typical(seconds[estimator][fewest])

    race, identity_error = seconds[REDUCED] / seconds[PAPER_EM], mspe[PAPER_EM] / mspe[PAPER_FULL_EM]
    em_seconds = seconds[PAPER_EM][grid == grid.min()].groupby("bandwidth").agg(typical)
    return {
        "reduced_is_faster": typical(race[at_best]),
        "reduced_is_faster_with_few_knots": typical(race[at_best & fewest]),
        "reduced_is_never_slower": profile(race[reasonable]).max(),
        "em_can_win_at_small_bandwidths": profile(race[~reasonable & (grid == grid.max())]).max(),
        "reduced_against_our_em": typical(seconds[REDUCED] / seconds["em_identity"]),
        "identity_is_faster": typical(seconds[PAPER_EM] / seconds[PAPER_FULL_EM]),
        "fewer_knots_are_faster": growth(PAPER_EM),
        "reduced_is_robust_to_knots": growth(REDUCED) / growth(PAPER_EM),
        "fastest_em_bandwidth": em_seconds.idxmin(),
        "reduced_is_as_accurate": typical(reduced_error.min() / em_error.min()),
        "identity_is_as_accurate": typical(identity_error),
        "identity_is_never_less_accurate": profile(identity_error).max(),
        "identity_wins_with_many_knots": typical(identity_error[most]),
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
