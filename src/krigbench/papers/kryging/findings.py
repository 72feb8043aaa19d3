"""The study's main findings as plain sentences. Each is empty where the runs that it needs are missing."""

import re

import pandas as pd

from krigbench.papers.kryging import pairs
from krigbench.reporting.counts import count
from krigbench.reporting.markup import counted, listed, some_of
from krigbench.reporting.results import StudyResults

# The orders that the paper recommends for the simulations, and maps for the satellite data. The demo has one.
RECOMMENDED, PICTURED = r"(?:.*order50)?", r"(?:order200)?"
# A change of less than this share of a verdict's tolerance counts as little.
SMALL_MOVE = 0.5


def headlines(results: StudyResults) -> list[str]:
    sentences = against_spde(results), count(results).headline(), satellite_gain(results)
    return [sentence for sentence in sentences if sentence]


def setting(case: str) -> str:
    """A case of a sweep in the paper's terms."""
    return re.sub(r"grid(\d+)_", r"latent grid \1, ", case).replace("order", "k = ")


def places(results: StudyResults, rows: pd.DataFrame) -> list[str]:
    titles = (results.plan.datasets[name].title for name in rows["dataset"])
    return [
        f"{title}, {setting(case)}".rstrip(", ") for title, case in zip(titles, rows["case"], strict=True)
    ]


def against_spde(results: StudyResults) -> str:
    """The paper's yardstick in its simulations is SPDE."""
    rows = _recommended(results)
    theirs = [results.values.get((row.dataset, "spde", "main", "rmse")) for row in rows.itertuples()]
    if not theirs or None in theirs:
        return ""
    excess = (rows["their_rmse"] / theirs - 1).mean()
    return (
        f"In the simulations, the RMSE of Kryging at the recommended order is {abs(excess):.1%} "
        f"{'above' if excess > 0 else 'below'} SPDE's on average, and its 95% intervals cover "
        f"{rows['their_cvg'].mean():.0%}."
    )


def stays_near_start(results: StudyResults) -> str:
    if (moves := pairs.movement(results)).empty:
        return ""
    median = f", and the median over {len(moves)} settings is {moves['parameters'].median():.3%}"
    return (
        f"Kryging's own estimator moves no covariance parameter more than {moves['parameters'].max():.1%} "
        f"from its starting value{median * (len(moves) > 1)}."
    )


def stands_in(results: StudyResults) -> str:
    """Whether `as_run` may stand for `profile` in the simulations, at the orders where that is not run."""
    moves = pairs.movement(results)
    if moves.empty or (moves := moves[moves["dataset"] != results.plan.dataset("satellite")]).empty:
        return ""
    sentence = (
        f"In the simulations, the steps change RMSE by at most {moves['rmse'].abs().max():.2%} "
        f"and coverage by at most {moves['cvg'].abs().max():.3f}."
    )
    if len(far := moves[moves["tolerances"] >= SMALL_MOVE]):
        return (
            f"{sentence} That is over {SMALL_MOVE:.0%} of the tolerance of a verdict for "
            f"{'; '.join(places(results, far))}. So as_run is not a close stand-in for Kryging everywhere: "
            "its rows show what the starting values give."
        )
    return (
        f"{sentence} That is at most {moves['tolerances'].max():.0%} of the tolerance of a verdict, so "
        "as_run stands for Kryging at the other orders, though a verdict near the edge could differ."
    )


def satellite_gain(results: StudyResults) -> str:
    gains = pairs.gains(results)
    if gains.empty:
        return ""
    rows = gains[
        (gains["dataset"] == results.plan.dataset("satellite")) & gains["case"].str.fullmatch(PICTURED)
    ]
    changes = [
        f"from {row.their_rmse:.2f} to {row.our_rmse:.2f} when both have a {row.trend} mean"
        for row in rows.itertuples()
    ]
    if not changes:
        return ""
    return (
        f"Estimating the covariance by Vecchia's likelihood, in place of the paper's way, takes the RMSE "
        f"{listed(changes)} ({places(results, rows)[0]})."
    )


def simulated_gain(results: StudyResults) -> str:
    if (rows := _recommended(results)).empty:
        return ""
    change = rows["change"]
    return (
        f"Over {counted(len(rows), 'simulation')} at k = 50, our form changes Kryging's RMSE by "
        f"{change.mean():+.1%} on average ({change.min():+.1%} to {change.max():+.1%}). "
        f"Its 95% intervals cover {rows['our_cvg'].mean():.1%}, and Kryging's {rows['their_cvg'].mean():.1%}."
    )


def range_errors(results: StudyResults) -> str:
    """In which cells the published range error is the distance from the start to the truth."""
    cells = pairs.range_errors(results)
    if cells.empty or results.plan.data == "demo":
        return ""
    counts = [
        f"{some_of(rows['equal'].sum(), len(rows), 'cell')} of {str(name).replace('table', 'Table ')}"
        for name, rows in cells.groupby("table")
    ]
    others = cells[~cells["equal"]]
    exceptions = [
        f"For {place}, the paper has {row.published:.2f} and the distance is {row.distance:.3f}"
        + ("." if pd.isna(row.profile) else f"; after its steps, profile has {row.profile:.3f}.")
        for place, row in zip(places(results, others), others.itertuples(), strict=True)
    ]
    sentence = (
        "To its two decimals, Kryging's published range error equals the distance from the starting "
        f"range to the true one in {listed(counts)}."
    )
    return " ".join([sentence, *exceptions])


def _recommended(results: StudyResults) -> pd.DataFrame:
    """The paper's form and ours in each simulation, at the recommended order."""
    if (gains := pairs.gains(results)).empty:
        return gains
    simulated = gains["dataset"] != results.plan.dataset("satellite")
    return gains[simulated & gains["case"].str.fullmatch(RECOMMENDED)]
