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

    @property
    def judged(self) -> int:
        return self.total - self.verdicts["not comparable"]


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
    # Those of the explained scores that have no estimated run.
    explained_alone: int

    def headline(self) -> str:
        """One sentence, which is empty where no score can be compared."""
        verdicts = self.estimated.verdicts
        if not (judged := self.estimated.judged):
            return ""
        scores = counted(judged, "published score") + " that we can judge" * (judged < self.published)
        rest = [f"{kind} in {verdicts[kind]}" for kind in ("better", "worse") if verdicts[kind]]
        return (
            f"With everything estimated in the run ({_named(self.estimated)}), {verdicts['reproduced']} of "
            f"the {scores} reproduce{'; ours is ' * bool(rest)}{listed(rest)}."
        )

    def sequel(self) -> str:
        """What the authors' procedure adds to the headline."""
        if not (self.estimated.judged and self.procedure.total):
            return ""
        share = "all" if self.explained_alone == self.explained else self.explained_alone
        alone = f", {share} of them where only it was run" * bool(self.explained_alone)
        return f"The authors' own procedure ({_named(self.procedure)}) explains {self.explained} more{alone}."


def published_cells(results: StudyResults) -> pd.DataFrame:
    """The rows of the study's own comparison that meet a published score, with their runs and `span`."""
    cells = results.own_comparison
    cells = cells[cells["published"].notna() & ~cells["metric"].isin(COSTS + PARAMETER_ERRORS)]
    keys, said = ["dataset", "method", "variant"], ["title", "form", "case", "counts_as", "draws"]
    runs = pd.DataFrame([dict(run) for run in results.plan.own_runs], columns=keys + said)
    # A score that the paper prints in two tables counts once.
    cells = cells.drop_duplicates([*keys, "metric", "published"]).merge(runs, on=keys)
    return cells.assign(span=[results.span(*cell) for cell in cells[[*keys, "metric"]].to_numpy()])


def count(results: StudyResults) -> Count:
    cells = published_cells(results)
    estimated, procedure = (cells[cells["counts_as"] == kind] for kind in ("estimated", "procedure"))
    missed = procedure["verdict"].isin(["better", "worse"])
    whole = procedure[
        ~missed.groupby([procedure[key] for key in ("dataset", "method", "variant")]).transform("any")
    ]
    explained = _cells_of(whole, "reproduced") - _cells_of(estimated, "reproduced")
    alone = explained - _cells_of(estimated, *VERDICTS)
    return Count(
        len(_cells_of(cells, *VERDICTS)),
        _tally(estimated, cells),
        _tally(procedure, cells),
        len(explained),
        len(alone),
    )


def _cells_of(cells: pd.DataFrame, *verdicts: str) -> set[tuple[str, ...]]:
    return set(cells.loc[cells["verdict"].isin(verdicts), CELL].itertuples(index=False, name=None))


def _tally(cells: pd.DataFrame, among: pd.DataFrame) -> Tally:
    verdicts = {verdict: int((cells["verdict"] == verdict).sum()) for verdict in VERDICTS}
    # Where a method's variant of the same name is left out, say whose is meant.
    ambiguous = among.loc[among["counts_as"] == "nothing", "form"].isin(cells["form"]).any()
    names = [
        f"{form} of {listed(list(own['title'].unique()))}" if ambiguous else str(form)
        for form, own in cells.groupby("form", sort=False)
    ]
    return Tally(names, verdicts)


def _named(tally: Tally) -> str:
    return f"variant{'s' * (len(tally.variants) > 1)} {listed(tally.variants)}"
