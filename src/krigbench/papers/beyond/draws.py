"""What an order by CRPS owes to the draws of the methods that turn on a seed or on a lattice's origin."""

import pandas as pd

from krigbench.papers.beyond import tables
from krigbench.reporting.results import StudyResults


def spans(results: StudyResults, dataset: str) -> pd.DataFrame:
    """By entrant, its `median`, `least` and `most` CRPS over the draws. With one draw they are equal."""
    rows = {}
    for title, run in tables.entrants(results.plan, dataset).items():
        cell = dataset, run.method, run.variant, "crps"
        rows[title] = results.values[cell], *(results.span(*cell) or [results.values[cell]] * 2)
    return pd.DataFrame(list(rows.values()), list(rows), ["median", "least", "most"], dtype=float).dropna()


def always_ahead(results: StudyResults, dataset: str, names: list[str]) -> pd.DataFrame:
    """True where the row's worst draw has a lower CRPS than the column's best."""
    found = spans(results, dataset).loc[names]
    return pd.DataFrame(found[["most"]].to_numpy() < found["least"].to_numpy(), names, names)


def could_lead(results: StudyResults, dataset: str, names: list[str]) -> list[str]:
    """Those of `names` that have the least CRPS under some choice of draws."""
    beaten = always_ahead(results, dataset, names).any()
    return [name for name in names if not beaten[name]]
