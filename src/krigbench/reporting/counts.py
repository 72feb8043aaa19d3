"""How many of a paper's scores reproduce. A count is of one kind of run, and never of the better cell."""

from dataclasses import dataclass

import pandas as pd

from krigbench.evaluation.scoring import COSTS, PARAMETER_ERRORS
from krigbench.reporting.markup import counted, listed
from krigbench.reporting.results import StudyResults

# From the best verdict to the worst.
VERDICTS = ["reproduced", "better", "worse", "not comparable"]
CELL = ["table", "dataset", "method", "case", "metric"]


@dataclass(frozen=True)
class Tally:
    """The verdicts of the runs that count in one way, and the names of their variants."""

    variants: list[str]
    verdicts: dict[str, int]

    @property
    def total(self) -> int:
        return sum(self.verdicts.values())


@dataclass(frozen=True)
class Count:
    """Of the `published` scores, with everything `estimated` in the run, and by the authors' `procedure`.

    The procedure has `explained` a score that the estimated run did not reproduce only if it reproduces all
    the scores of that method and dataset, since one agreement in a row of misses may be an accident.
    """

    published: int
    estimated: Tally
    procedure: Tally
    explained: int

    def sentence(self) -> str:
        """Empty where no score can be compared."""
        verdicts = self.estimated.verdicts
        if not (judged := self.estimated.total - verdicts["not comparable"]):
            return ""
        scores = counted(judged, "published score" if judged == self.published else "judged score")
        text = (
            f"With everything estimated in the run ({_named(self.estimated)}), {verdicts['reproduced']} of "
            f"the {scores} reproduce. Ours is better in {verdicts['better']} "
            f"and worse in {verdicts['worse']}."
        )
        if judged < self.published:
            text += f" The paper has {self.published} in all."
        if self.procedure.total:
            text += f" The authors' own procedure ({_named(self.procedure)}) explains {self.explained} more."
        return text


def published_cells(results: StudyResults) -> pd.DataFrame:
    """The rows of the study's own comparison that meet a published score, with what their runs say."""
    cells = results.own_comparison
    cells = cells[cells["published"].notna() & ~cells["metric"].isin(COSTS + PARAMETER_ERRORS)]
    keys, said = ["dataset", "method", "variant"], ["title", "form", "case", "counts_as", "draws"]
    runs = pd.DataFrame([dict(run) for run in results.plan.own_runs], columns=keys + said)
    # A score that the paper prints in two tables counts once.
    return cells.drop_duplicates([*keys, "metric", "published"]).merge(runs, on=keys)


def count(results: StudyResults) -> Count:
    cells = published_cells(results)
    estimated, procedure = (cells[cells["counts_as"] == kind] for kind in ("estimated", "procedure"))
    missed = procedure["verdict"].isin(["better", "worse"])
    whole = procedure[
        ~missed.groupby([procedure[key] for key in ("dataset", "method", "variant")]).transform("any")
    ]
    explained = _reproduced(whole) - _reproduced(estimated)
    return Count(len(cells.drop_duplicates(CELL)), _tally(estimated), _tally(procedure), len(explained))


def _reproduced(cells: pd.DataFrame) -> set[tuple[str, ...]]:
    return set(cells.loc[cells["verdict"] == "reproduced", CELL].itertuples(index=False, name=None))


def _tally(cells: pd.DataFrame) -> Tally:
    verdicts = {verdict: int((cells["verdict"] == verdict).sum()) for verdict in VERDICTS}
    return Tally(list(cells["form"].unique()), verdicts)


def _named(tally: Tally) -> str:
    return f"variant{'s' * (len(tally.variants) > 1)} {listed(tally.variants)}"
