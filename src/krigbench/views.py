"""The views of a fit that need plotting or xarray. `krigbench.toolkit` makes them, and is found by name.

So neither `import krigbench` nor the code hash of a fit takes in a plotting library or a figure.
"""

import importlib
from dataclasses import replace
from typing import Any

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.errors import InputError
from krigbench.features import Features
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.training import Training, first_of_each_place
from krigbench.transforms import Power

# For a method without leave-one-out. A row of higher leverage stays in, or a rare class might be lost.
HELD_SHARE, MOST_LEVERAGE = 0.2, 0.2


def tool(module: str, name: str) -> Any:
    return getattr(importlib.import_module(f"krigbench.toolkit.{module}"), name)


class Views(Features):
    """The part of `Method` that shows a fit."""

    def _semivariances(self, steps: Floats) -> Floats | None:
        """The fitted semivariance, nugget included, at each of the (m, 2) `steps`. `None` draws no curve.

        This serves a method whose `parameters` give the three of `CovarianceSettings`.
        """
        from krigbench.covariance import matern

        found: list[Any] = [self.parameters.get(name) for name in ("variance", "range", "nugget")]
        if not isinstance(self.settings, CovarianceSettings) or None in found:
            return None
        (variance, range_, nugget), distances = found, np.linalg.norm(steps, axis=1)
        return nugget + variance * (1 - matern(distances, range_, self._matern_smoothness()))

    def _matern_smoothness(self) -> float:
        return getattr(self.settings, "smoothness", 0.5)

    def _modelled(self) -> tuple[Training, Power | None]:
        """The data whose residuals have those semivariances, and their transform."""
        return self.data, self.transform

    def diagnose(self, directions: Any = None) -> Any:
        """A Matplotlib figure: the variogram under the fitted curve, standardised residuals, and their map.

        It has the numbers in `variogram` and `residuals`, and `save(path)` writes it as a PNG. `directions`
        are as in `krigbench.variogram`. The residuals are those of `leave_one_out`. A method that has none is
        fitted again without a random fifth of the rows, and predicts those.
        """
        self._require_fit()
        if not self.has_sd:
            raise self._declined("standardised residuals")
        if self._trend_only:
            raise InputError("the values lie exactly on the trend, so there are no residuals to look at")
        if left_out := self._has_leave_one_out():
            with self._reporting():
                rows = np.flatnonzero(self.data.leverages <= 1 - 1e-9)
                prediction = self._leave_one_out().rows(rows)
        else:
            rows, prediction = self._held_out_prediction()
        scores = np.full(len(self.data) + 1, np.nan)
        scores[rows] = tool("diagnosis", "normal_scores")(
            prediction, self.data.values[rows], self.settings.seed
        )
        with self._reporting():
            return tool("diagnosis", "diagnose")(
                self, *self._modelled(), self._semivariances, scores[self.row_of], directions, left_out
            )

    def grid(self, step: Any) -> Any:
        """An xarray Dataset of `mean`, `sd`, and the 95% limits `lower` and `upper`, on a grid.

        `step` is the side of a cell, or (dx, dy). Cells cover the data, with their edges on its multiples.
        """
        self._require_fit()
        return tool("rasters", "grid")(self, step, self._axes, on_sphere=self._frame is not None)

    def _held_out_prediction(self) -> tuple[Ints, Prediction]:
        data, rng = self.data, np.random.default_rng(self.settings.seed)
        free = rng.permutation(np.flatnonzero(data.leverages < MOST_LEVERAGE))
        held = np.sort(free[: int(HELD_SHARE * len(data))])
        kept = np.setdiff1d(np.arange(len(data)), held)
        if len(held) == 0 or len(first_of_each_place(data.coords[kept])) < self.minimum_places:
            raise self._declined(f"residuals from as few as {len(data)} rows")
        other = type(self)(**self.settings.model_dump(exclude_unset=True))
        errors = None if data.errors is None else data.errors[kept]
        other.data = replace(
            data, coords=data.coords[kept], design=data.design[kept], values=data.values[kept], errors=errors
        )
        with other._reporting():
            other.parameters = other._fit(other.data)
            return held, other._predict(data.rows(held))
