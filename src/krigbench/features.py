"""What a fitted model offers. Each feature rests on a small hook that a method fills in."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from krigbench import geo, joint
from krigbench.areas import Areas, Batch, Blocks, Polygons, mean_of_areas, wanted_points
from krigbench.arrays import Floats
from krigbench.doubts import warn_if_elsewhere, warn_if_far_from_data, warn_if_too_vague
from krigbench.errors import FitError, InputError, warn
from krigbench.intake import Intake
from krigbench.memory import require_memory
from krigbench.prediction import Part, Prediction, taken_back, with_gaps
from krigbench.training import Sites, Training

# The correlations of an area with more points are never held whole.
MOST_DENSE_POINTS = 512


class Features(Intake, ABC):
    """The part of `Method` that predicts: at sites, over areas, in draws, and at the data themselves."""

    @abstractmethod
    def _fit(self, data: Training) -> dict[str, Any]:
        """Fit the model, and return its parameters as plain numbers, lists and dicts."""

    @abstractmethod
    def _predict(self, sites: Sites) -> Prediction:
        """Predict at one or more sites in bounded memory. No site's result may depend on the others."""

    def _leave_one_out(self) -> Prediction:
        """Predict each row of `self.data` from the others. Its `sd` includes the row's known error."""
        raise self._declined("leave-one-out predictions")

    def _joint_errors(self, sites: Sites) -> joint.JointErrors:
        """The standardised errors of the noise-free field at `sites`, to draw from and to multiply by."""
        raise self._declined("draws or averages over areas")

    def _error_correlations(self, sites: Sites, size: int) -> Floats:
        """Their correlations within each run of `size` sites, as (runs, size, size). This is for speed."""
        runs = (sites.rows(slice(start, start + size)) for start in range(0, len(sites), size))
        return np.array([self._joint_errors(run).times(np.eye(size)) for run in runs])

    def _predict_to_average(self, sites: Sites) -> Prediction:
        """At the points of areas, where a method may skip work whose gain would average out."""
        return self._scaled_prediction(sites)

    def predict(self, coords: Any, covariates: Any = None, *, block: Any = None) -> Prediction:
        """Predict at `coords`. Pass the covariates there if the fit had any.

        `block=(dx, dy)` predicts the mean over a rectangle about each site instead, as `predict_areas` does.
        """
        with self._reporting():
            if block is None:
                return self._checked_prediction(self._sites(coords, covariates))
            if self._moved(coords) is not coords:
                raise InputError(
                    f"the sites are in {geo.crs_of(coords).name}, and the model is not, so the units of "
                    f"block are unclear; pass sites.to_crs({self.crs or geo.LONLAT!r:.60}) and use its units"
                )
            return self._averaged(Blocks.around(self._read_coords(coords), block), covariates)

    def predict_areas(self, polygons: Any, covariates: Any = None) -> Prediction:
        """Predict the mean of the field over each polygon. `sd` and `latent_sd` are its standard error.

        `polygons` are GeoPandas' or Shapely's, GeoJSON, or arrays of corners. `covariates` has a row for
        each, with its means there.
        """
        with self._reporting():
            return self._averaged(Polygons(self._moved(polygons)), covariates)

    def simulate(
        self,
        coords: Any,
        n: int = 1,
        seed: int | None = None,
        covariates: Any = None,
        *,
        latent: bool = False,
    ) -> Floats:
        """`n` joint draws of new observations at `coords`, given the data, as an (n, sites) array.

        `latent` draws the noise-free field instead. `seed` defaults to the model's.
        """
        if not isinstance(n, int | np.integer) or n < 1:
            raise InputError(f"the number of draws must be a whole number, at least 1; got {n!r}")
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise InputError(f"the seed must be a whole number, and must not be negative; got {seed!r}")
        with self._reporting():
            sites = self._sites(coords, covariates)
            require_memory(24 * int(n) * len(sites), f"{n:,} draws at {len(sites):,} sites", "ask for fewer")
            if self._trend_only or len(sites) == 0:
                return np.tile(self._checked_prediction(sites).mean, (n, 1))
            rng = np.random.default_rng(self.settings.seed if seed is None else seed)
            scores = self._joint_errors(sites).draw(n, rng)
            return joint.drawn(self._checked_prediction(sites), scores, rng, latent=latent)

    def leave_one_out(self) -> Prediction:
        """Predict each row that was fitted from all the others, at the fitted covariance, in the rows' order.

        A row whose value was missing gets NaN. `sd` is for that row's value, so it includes any
        `error_variance`. Replicates stay in, unless the method had to average them.
        """
        self._require_fit()
        with self._reporting():
            scaled = self._scaled_prediction(self.data) if self._trend_only else self._leave_one_out()
            if (alone := self.data.leverages > 1 - 1e-9).any():
                warn(
                    f"{alone.sum()} rows have no leave-one-out prediction, since each alone fixes a term of "
                    "the trend, as the only row of a class does"
                )
        known = (self.row_of >= 0) & ~alone[self.row_of]
        return with_gaps(self._taken_back(scaled.rows(self.row_of[known])), known)

    @classmethod
    def _has_leave_one_out(cls) -> bool:
        return cls._leave_one_out is not Features._leave_one_out

    def _averaged(self, areas: Areas, given_covariates: Any) -> Prediction:
        count = len(areas.sizes)
        covariates = self._read_covariates(given_covariates, count)
        inner = self._sites_at(self._read_coords(areas.inner_points), covariates)
        if count and not self._trend_only:
            # A method that must decline does so before the long work.
            self._error_correlations(inner.rows(slice(1)), 1)
        parts = self._checked_prediction(inner).parts

        def to_points(coords: Floats) -> Floats:
            return self._sites_at(self._on_the_map(coords), covariates).points

        moments = np.empty((2, count))
        for batch in areas.batches(wanted_points(areas, self.data.points, to_points)) if count else ():
            moments[:, batch.rows] = self._area_moments(batch, covariates[batch.rows])
        if not np.isfinite(moments).all():
            raise FitError(f"{self.name} failed in {np.sum(~np.isfinite(moments).all(axis=0))} areas")
        return mean_of_areas(moments[0], np.sqrt(np.maximum(moments[1], 0)), parts)

    def _area_moments(self, batch: Batch, covariates: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of each area's average."""
        (count, size), coords = batch.weights.shape, self._on_the_map(batch.coords.reshape(-1, 2))
        weights = batch.weights
        if self._frame is not None:
            weights = weights * np.cos(np.radians(coords[:, 1])).reshape(count, size)
        weights = weights / weights.sum(axis=1, keepdims=True)
        sites = self._sites_at(coords, np.repeat(covariates, size, axis=0))
        prediction = self._taken_back(self._predict_to_average(sites))
        mean = (weights * prediction.mean.reshape(count, size)).sum(axis=1)
        if self._trend_only:
            return mean, np.zeros(count)
        terms = weights * joint.hermite_terms(prediction).reshape(-1, count, size)
        if size <= MOST_DENSE_POINTS:
            return mean, joint.variances_of_sums(terms, self._error_correlations(sites, size))
        errors = (self._joint_errors(sites.rows(rows)) for rows in np.arange(len(sites)).reshape(count, size))
        return mean, np.array(list(map(joint.variance_of_large_sum, terms.swapaxes(0, 1), errors)))

    def _on_the_map(self, coords: Floats) -> Floats:
        """What a block has beyond a pole is put on the pole, where it has no weight."""
        return coords if self._frame is None else np.clip(coords, [-np.inf, -90], [np.inf, 90])

    def _checked_prediction(self, sites: Sites) -> Prediction:
        scaled = self._scaled_prediction(sites)
        if len(sites) and not self._trend_only:
            warn_if_elsewhere(sites, self.data)
            warn_if_far_from_data(scaled, sites, self.data, self.transform)
            warn_if_too_vague(scaled, self.data)
        return self._taken_back(scaled)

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
