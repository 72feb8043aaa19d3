"""All that the report on a user's data says, before it is laid out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from krigbench.data.datasets import FileDataset
from krigbench.evaluation.scores import LEVEL
from krigbench.evaluation.standings import Standings
from krigbench.formats.observations import Observations
from krigbench.reporting.markup import listed
from krigbench.reporting.own_data.reach import Reach

GENERATOR = '<meta name="generator" content="krigbench compare">'
SCORE_NAMES = {"rmse": "RMSE", "mae": "MAE", "crps": "CRPS", "int": "interval score"}
SHAPES = {
    "blocks": "spatial blocks, which asks how well a method predicts away from the data",
    "gaps": "gaps like the data's own (discs if they have none), which asks how well a method fills gaps",
    "random": "places at random, which asks how well a method predicts close to the data",
    "matched": "clusters of the size that leaves them about as far from the data as the sites are",
}


@dataclass(frozen=True)
class Report:
    """`cautions` came from reading the files, and `command` predicts with the leader."""

    dataset: FileDataset
    data: Observations
    standings: Standings
    metric: str
    budget: float
    cores: int
    cautions: list[str]
    command: str
    reach: Reach

    @property
    def logs(self) -> bool:
        return self.dataset.transform == "log"

    @property
    def quantity(self) -> str:
        return f"log {self.data.value}" if self.logs else self.data.value

    @property
    def finished(self) -> pd.DataFrame:
        return self.standings.table[self.standings.table["status"] == "finished"]

    @property
    def unfinished(self) -> pd.DataFrame:
        return self.standings.table[self.standings.table["status"] != "finished"]

    @property
    def contenders(self) -> pd.DataFrame:
        """The leader, and the methods whose interval for the distance behind it reaches zero."""
        return self.finished[self.finished["behind_lower"] <= 0]

    def verdict(self) -> list[str]:
        """Plain sentences on who leads, how surely, and whether its intervals hold."""
        score, close = SCORE_NAMES[self.metric], self.contenders
        if close.empty:
            return [f"No method finished with a score of {score}."]
        leader, rivals = close.iloc[0], list(close["method"][1:])
        if self.finished["rank"].count() == 1:
            sentences = [f"Only {leader['method']} is ranked, with {score} {leader[self.metric]:.4g}."]
        else:
            sentences = [f"{leader['method']} leads, with {score} {leader[self.metric]:.4g}."]
            if rivals:
                sentences += [f"These data cannot tell it from {listed(rivals)}."]
            else:
                sentences += ["It is clearly ahead of every other method."]
        if np.isfinite(leader["cvg"]):
            narrow, wide = leader["cvg_upper"] < LEVEL, leader["cvg_lower"] > LEVEL and leader["cvg"] < 1
            judgement = ", so they are too narrow" if narrow else ", so they are too wide" if wide else ""
            sentences += [
                f"The leader's 95% intervals hold {leader['cvg']:.0%} of the held-out values{judgement}."
            ]
        return sentences

    def design(self) -> list[str]:
        """Plain sentences on the data and how they were divided."""
        data, held = self.data, len(self.standings.truth)
        covariates = f", with {listed(list(data.covariates))} in the mean" if data.covariates else ""
        sentences = [f"{len(data.values):,} observations of {data.value} on the {data.geometry}{covariates}."]
        if self.dataset.split:
            sentences += [
                f"Each of {self.dataset.folds} folds holds out {SHAPES[self.dataset.split]}.",
                f"That gives {held:,} held-out values (seed {self.dataset.seed}).",
            ]
        else:
            sentences += [
                f"The methods are scored on the {held:,} rows of {Path(self.dataset.test or '').name}."
            ]
        sentences += self.reach.sentences()
        if self.dataset.transform in {"sqrt", "boxcox"}:
            power = "square root" if self.dataset.transform == "sqrt" else "likeliest Box-Cox power"
            sentences += [f"Each method models the {power} of the values, and is scored in their own units."]
        if self.logs:
            sentences += ["Fits, scores and maps are of natural logarithms, unless marked as original units."]
        return [*sentences, "Every method ran with its default settings."]
