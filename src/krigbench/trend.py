"""The design matrix of the mean."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.errors import warn


@dataclass(frozen=True)
class Trend:
    """An intercept and the linearly independent regressors, each centred and scaled on the training data."""

    names: tuple[str, ...]
    kept: Ints
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, regressors: Floats, names: list[str]) -> Self:
        centre, scale = regressors.mean(axis=0), regressors.std(axis=0)
        kept: list[int] = []
        basis: list[Floats] = []
        for column, name in enumerate(names):
            rest = regressors[:, column] - centre[column]
            for direction in basis:
                rest -= (direction @ rest) * direction
            spread = rest.std()
            if spread > max(1e-6 * scale[column], 1e-12 * abs(centre[column])):
                kept.append(column)
                basis.append(rest / np.linalg.norm(rest))
            else:
                warn(f"dropped {name!r} from the trend: it is redundant, given the columns before it")
        return cls(
            ("intercept", *(names[i] for i in kept)), np.array(kept, np.intp), centre[kept], scale[kept]
        )

    def design(self, regressors: Floats) -> Floats:
        design = np.ones((len(regressors), len(self.names)))
        design[:, 1:] = (regressors[:, self.kept] - self.centre) / self.scale
        return design

    @property
    def to_user_units(self) -> Floats:
        """The matrix that takes coefficients of `design` to coefficients of the raw regressors."""
        matrix = np.diag(np.r_[1.0, 1.0 / self.scale])
        matrix[0, 1:] = -self.centre / self.scale
        return matrix

    def coefficients(self, beta: Floats) -> dict[str, float]:
        """Coefficients of `design`, by name and in the user's units."""
        return dict(zip(self.names, (self.to_user_units @ beta).tolist(), strict=True))
