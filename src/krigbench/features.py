"""What a fitted model offers besides `predict`. Each feature rests on a small hook that a method fills in."""

from abc import ABC, abstractmethod

import numpy as np

from krigbench.errors import FitError, UnsuitableDataError, warn
from krigbench.intake import Intake
from krigbench.prediction import Part, Prediction, taken_back, with_gaps
from krigbench.training import Sites


class Features(Intake, ABC):
    """The part of `Method` that puts a fit to use."""

    @abstractmethod
    def _predict(self, sites: Sites) -> Prediction:
        """Predict at one or more sites in bounded memory. No site's result may depend on the others."""

    def _leave_one_out(self) -> Prediction:
        """Predict each row of `self.data` from the others. Its `sd` includes the row's known error."""
        raise self._declined("leave-one-out predictions")

    def leave_one_out(self) -> Prediction:
        """Predict each row that was fitted from all the others, at the fitted covariance, in the rows' order.

        A row whose value was missing gets NaN. `sd` is for that row's value, so it includes any
        `error_variance`. Replicates stay in, unless the method had to average them.
        """
        self._require_fit()
        with self._reporting():
            scaled = self._scaled_prediction(self.data) if self._trend_only else self._leave_one_out()
            alone = np.square(np.linalg.qr(self.data.design)[0]).sum(axis=1) > 1 - 1e-9
            if alone.any():
                warn(
                    f"{alone.sum()} rows have no leave-one-out prediction, since each alone fixes a term of "
                    "the trend, as the only row of a class does"
                )
        known = (self.row_of >= 0) & ~alone[self.row_of]
        return with_gaps(self._taken_back(scaled.rows(self.row_of[known])), known)

    def _declined(self, feature: str) -> UnsuitableDataError:
        return UnsuitableDataError(f"{self.name} cannot give {feature}; use 'vecchia', 'auto' or 'exact'")

    def _scaled_prediction(self, sites: Sites) -> Prediction:
        if len(sites) and not self._trend_only:
            return self._predict(sites)
        zero = np.zeros(len(sites))
        return Prediction(
            sites.design @ self.data.ols_coefficients,
            zero if self.has_sd else None,
            zero if self.has_latent_sd else None,
        )

    def _taken_back(self, scaled: Prediction) -> Prediction:
        """On the scale of the data."""
        for part in (scaled.mean, scaled.sd, scaled.latent_sd):
            if part is not None and not np.isfinite(part).all():
                raise FitError(f"{self.name} failed at {np.sum(~np.isfinite(part))} of {len(part)} sites")
        if self.transform is None:
            return scaled
        return taken_back(Part(np.ones(len(scaled.mean)), self.transform, scaled))
