"""`auto`'s hooks for leave-one-out, draws, areas, the diagnosis and saving.

The stack gives only margins. Errors are given the correlations of its weightiest spatial candidate.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats
from krigbench.joint import JointErrors
from krigbench.methods.auto import stored
from krigbench.methods.auto.candidates import REGRESSION, Candidate
from krigbench.methods.auto.places import Places
from krigbench.methods.auto.scales import Scale
from krigbench.methods.auto.stacking import Stack
from krigbench.numerics.vecchia.axes import has_compass
from krigbench.numerics.vecchia.error_field import ErrorField
from krigbench.numerics.vecchia.graph import require_room
from krigbench.numerics.vecchia.joint_kriging import Layout
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.left_out import left_out, nearest_others
from krigbench.numerics.vecchia.likelihood import ALL_TERMS
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.matrices import semivariances
from krigbench.prediction import Prediction, TransformedPrediction
from krigbench.saving import Saving
from krigbench.training import Sites, Training
from krigbench.transforms import Power
from krigbench.views import Views

# Above this, leave-one-out and areas do without the further neighbours, which cost much and change little.
ROWS_FOR_FULL_REACH = 20_000


class StackFeatures(Views, Saving, ABC):
    settings: Any
    _models: list[tuple[Scale, list[Candidate]]]
    _stack: Stack
    _places: Places
    _layout: Layout
    _reach: int
    _observed: KDTree
    _given_all: dict[tuple[int, int], stored.Conditioned]
    _field: ErrorField | None

    @abstractmethod
    def _lay_out(self, shape: MaternSum) -> None: ...

    @abstractmethod
    def _stacked(
        self, weights: list[Floats], shares: Floats, factors: Floats, moments: list[Floats]
    ) -> Prediction: ...

    @abstractmethod
    def _predict(self, sites: Sites, reach: int | None = None) -> Prediction: ...

    @property
    def _frugal_reach(self) -> int:
        return self._reach if len(self.data) <= ROWS_FOR_FULL_REACH else 2 * self.settings.neighbors

    def _predict_to_average(self, sites: Sites) -> Prediction:
        return (
            self._scaled_prediction(sites) if self._trend_only else self._predict(sites, self._frugal_reach)
        )

    def _forget(self) -> None:
        self._given_all, self._field = {}, None

    def _conditioned(self, number: int, index: int) -> stored.Conditioned:
        """One scale's candidate, given all the data."""
        if (number, index) not in self._given_all:
            scale, candidates = self._models[number]
            self._given_all[number, index] = candidates[index].conditioned(scale.likelihood, ALL_TERMS)
        return self._given_all[number, index]

    def _leave_one_out(self) -> Prediction:
        points = self._places.points
        weights, shares, factors = self._stack.at(self._observed.query(points, k=[2])[0][:, 0])
        moments = [np.zeros((2, *table.shape)) for table in weights]
        for rows, others in nearest_others(self._layout.shape.rounded(points), self._frugal_reach):
            for number, (scale, candidates) in enumerate(self._models):
                for index, candidate in enumerate(candidates):
                    if (own := weights[number][index, rows] * shares[number, rows] > 0).any():
                        near = others[own, :1] if candidate.name == REGRESSION else others[own]
                        error, latent = left_out(Kriging(*self._conditioned(number, index)), rows[own], near)
                        moments[number][:, index, rows[own]] = scale.data.values[rows[own]] - error, latent
        return self._with_known_errors(self._stacked(weights, shares, factors, moments))

    def _with_known_errors(self, prediction: Prediction) -> Prediction:
        def widened(scaled: Prediction, transform: Power | None) -> Prediction:
            known = self._known_errors(transform)
            return (
                scaled
                if known is None or scaled.sd is None
                else replace(scaled, sd=np.sqrt(scaled.sd**2 + known))
            )

        if self.data.errors is None or not prediction.parts:
            return widened(prediction, None)
        parts = (part._replace(scaled=widened(part.scaled, part.transform)) for part in prediction.parts)
        return TransformedPrediction.of(*parts)

    def _known_errors(self, transform: Power | None) -> Floats | None:
        """The user's own, without those by which outliers are set aside."""
        values, errors = self.data.values, self.data.errors
        if errors is None or transform is None or transform.power == 1:
            return errors
        return transform.scaled_variance(np.maximum(values, 0), errors)

    def _weightiest(self) -> tuple[int, int]:
        """Of the spatial candidates, on average over the classes of distance."""
        stack = self._stack
        weights = {
            (number, index): (stack.weights[number][index] @ stack.shares[number], stack.shares[number].sum())
            for number, (_, candidates) in enumerate(self._models)
            for index, candidate in enumerate(candidates)
            if candidate.name != REGRESSION
        }
        return max(weights, key=weights.__getitem__)

    def _errors_at(self, sites: Sites) -> tuple[ErrorField, Floats, Floats]:
        """The field of errors, with the points and the design that it takes."""
        (number, index), neighbors = self._weightiest(), self.settings.neighbors
        self._field = self._field or ErrorField(*self._conditioned(number, index), neighbors, 2 * neighbors)
        used = self._models[number][1][index].mean.used
        return self._field, self._places.points_of(sites), self._places.effects.design(sites)[:, used]

    def _joint_errors(self, sites: Sites) -> JointErrors:
        field, points, design = self._errors_at(sites)
        return field.joint(points, design)

    def _error_correlations(self, sites: Sites, size: int) -> Floats:
        field, points, design = self._errors_at(sites)
        return field.correlations(points, design, size)

    def _semivariances(self, steps: Floats) -> Floats:
        if not has_compass(self.data):
            steps = steps @ np.array([[1, 0, 0], [0, 0, self._places.stretch]])
        return semivariances(self._conditioned(*self._weightiest())[1], self._places.points, steps)

    def _modelled(self) -> tuple[Training, Power | None]:
        number, index = self._weightiest()
        scale, candidates = self._models[number]
        design = self._places.design[:, candidates[index].mean.used]
        data = replace(scale.data, design=design, errors=self._known_errors(scale.transform))
        return data, self.transform or scale.transform

    def _saved_state(self) -> dict[str, Any]:
        state = stored.as_state(self._models, self._stack, self._layout.shape, self._conditioned)
        return state | {"site_neighbors": self._reach}

    def _restore_state(self, state: dict[str, Any]) -> None:
        self._models, self._stack, shape = stored.from_state(state, self.data, self.settings.neighbors)
        self._reach = max(int(state["site_neighbors"]), 1)
        require_room(1, min(self._reach, len(self.data)))
        self._lay_out(shape)
