"""The handling of input that every method shares: from a user's arrays to `Training` and `Sites`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from krigbench import geo, inputs, transforms
from krigbench.arrays import Floats
from krigbench.covariates import Coding
from krigbench.errors import (
    ConvergenceWarning,
    FitError,
    InputError,
    KrigbenchWarning,
    UnsuitableDataError,
    warn,
)
from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame, check_degrees
from krigbench.settings import Settings
from krigbench.training import Sites, Training, average_by_place, canonical_order, first_of_each_place
from krigbench.trend import Trend

PLACES_FOR_A_SLOPE = 10


class Intake:
    """The part of `Method` that checks the data, and keeps what it needs to treat the sites alike."""

    # A method without this gets a regional dataset projected to the plane, and declines a global one.
    supports_sphere: ClassVar[bool] = False
    supports_covariates: ClassVar[bool] = True
    # Such a method finds them in `Training.errors`.
    takes_error_variance: ClassVar[bool] = False
    needs_grid: ClassVar[bool] = False
    has_sd: ClassVar[bool] = True
    has_latent_sd: ClassVar[bool] = True
    minimum_places: ClassVar[int] = 3

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.parameters: dict[str, Any] = {}
        self.converged = True
        self.warnings: list[str] = []
        self.transform: transforms.Power | None = None
        self.crs: str | None = None
        self.notes: dict[str, Any] = {}
        self._fitted = False

    def _needs_distinct_places(self) -> bool:
        """Whether replicates must be averaged before the fit."""
        return self.needs_grid or getattr(self.settings, "nugget", None) == 0

    @property
    def name(self) -> str:
        return type(self).__module__.removeprefix("krigbench.methods.").split(".")[0]

    def _start(self, coords: Any, values: Any, covariates: Any, error_variance: Any = None) -> None:
        self._fitted, self.converged, self.warnings, self.parameters = False, True, [], {}
        self.data = data = self._prepare(coords, values, covariates, error_variance)
        self._trend_only = bool(np.abs(data.residuals).max() <= 1e-12 * np.abs(data.values).max())
        if self._trend_only:
            what = "are constant" if np.ptp(data.values) == 0 else "lie exactly on the trend"
            warn(f"the values {what}, so that is the prediction everywhere, with no uncertainty")
            self.parameters = {"coefficients": data.trend.coefficients(data.ols_coefficients)}

    def _prepare(
        self, given_coords: Any, given_values: Any, given_covariates: Any, given_errors: Any
    ) -> Training:
        coords, on_sphere = self._read_places(given_coords)
        values, present = inputs.read_values(given_values, len(coords), self.settings.missing)
        self.coding = Coding.of(given_covariates, present)
        covariates = self.coding.matrix(given_covariates, present)
        if self.coding.names and not self.supports_covariates:
            raise UnsuitableDataError(f"{self.name} cannot use covariates; drop them, or use 'vecchia'")
        if given_errors is not None and not self.takes_error_variance:
            raise UnsuitableDataError(f"{self.name} cannot use error_variance; use 'vecchia' or 'auto'")
        errors = None if given_errors is None else inputs.read_error_variance(given_errors, present)
        if transformed := self.settings.transform not in {None, "none"}:
            transforms.require_support(self.settings.transform, np.where(present, values, np.nan))
        self._frame = self._choose_frame(coords, present) if on_sphere else None
        coords, rows = self._place(coords), np.flatnonzero(present)
        rows = rows[canonical_order(coords[rows], values[rows])]
        coords, values, covariates = coords[rows], values[rows], covariates[rows]
        errors = None if errors is None else errors[rows]
        first = first_of_each_place(coords)
        if len(first) < self.minimum_places:
            raise InputError(
                f"{self.name} needs at least {self.minimum_places} distinct places, but found {len(first)}"
            )
        # A method may leave the trend open, and weigh a slope where there are enough places for that.
        enough = len(first) >= PLACES_FOR_A_SLOPE + covariates.shape[1]
        self._sloped = self.settings.trend == "linear" or (self.settings.trend is None and enough)
        if transformed:
            values, errors = self._transformed(coords, values, covariates, errors)
        # For each of the user's rows, its row of the training data, or -1.
        self.row_of = np.full(len(present), -1)
        self.row_of[rows] = np.arange(len(rows))
        if len(first) < len(coords) and errors is None and self._needs_distinct_places():
            self.row_of[rows] = np.searchsorted(first, np.arange(len(rows)), "right") - 1
            warn(f"averaged replicates: merged {len(coords) - len(first)} rows into others at the same place")
            coords = coords[first]
            values, covariates = average_by_place(values, first), average_by_place(covariates, first)
        regressors, names = self._regressors(coords, covariates)
        trend = Trend.of(regressors, names)
        frame = self._frame if self.supports_sphere else None
        return Training(coords, trend.design(regressors), frame, values, trend, errors)

    def _transformed(
        self, coords: Floats, values: Floats, covariates: Floats, errors: Floats | None
    ) -> tuple[Floats, Floats | None]:
        regressors = self._regressors(coords, covariates)[0]
        design = np.column_stack([np.ones(len(values)), regressors - regressors.mean(axis=0)])
        self.transform = transform = transforms.choose(self.settings.transform, values, design)
        if errors is not None and transform != transforms.LOG:
            errors = transform.scaled_variance(values, errors)
        return transform(values), errors

    def _require_fit(self) -> None:
        if not self._fitted:
            raise InputError(f"{self.name} is not fitted yet; call fit(coords, values) first")

    def _sites(self, given_coords: Any, given_covariates: Any) -> Sites:
        coords = self._read_coords(given_coords)
        return self._sites_at(coords, self._read_covariates(given_covariates, len(coords)))

    def _read_coords(self, given: Any) -> Floats:
        coords = inputs.read_coords(self._moved(given), self._axes)
        if self._frame is not None:
            check_degrees(coords)
        return coords

    def _moved(self, given: Any) -> Any:
        """In the model's reference system, if `given` has one."""
        self._require_fit()
        return geo.moved(given, self.crs, on_sphere=self._frame is not None)

    def _read_covariates(self, given: Any, rows: int) -> Floats:
        if given is not None and not self.coding.names:
            raise InputError("the model was fitted without covariates, so it cannot use them at the sites")
        return self.coding.matrix(given, np.ones(rows, bool))

    def _sites_at(self, coords: Floats, covariates: Floats) -> Sites:
        coords = self._place(coords)
        return Sites(coords, self.data.trend.design(self._regressors(coords, covariates)[0]), self.data.frame)

    def _read_places(self, given: Any) -> tuple[Floats, bool]:
        """The coordinates of the data, and whether they are on the sphere."""
        geometry = self.settings.geometry
        chosen = geometry if geometry == "sphere" or "geometry" in self.settings.model_fields_set else None
        self.crs, on_sphere = geo.system_to_fit(given, chosen)
        if on_sphere and chosen is None and self.needs_grid:
            warn(f"{self.name} needs a regular grid, so it treated the degrees as flat")
            on_sphere = False
        self._axes = inputs.axis_names(given)
        self.given_coords = inputs.read_coords(geo.moved(given, self.crs, on_sphere=on_sphere))
        return self.given_coords, on_sphere

    def _choose_frame(self, coords: Floats, present: Any) -> SphereFrame:
        check_degrees(coords)
        if self.needs_grid:
            raise UnsuitableDataError(
                f"{self.name} needs a regular grid, which no projection keeps; "
                "treat the degrees as flat with geometry='plane', or use 'vecchia'"
            )
        frame = SphereFrame.around(coords[present])
        if not self.supports_sphere:
            if not frame.regional:
                raise UnsuitableDataError(
                    f"{self.name} works on the plane, and these data span too much of the globe to project; "
                    "use 'vecchia' or 'spde'"
                )
            warn(
                f"{self.name} works on the plane: projected the data to kilometres about longitude "
                f"{frame.longitude:.2f}, latitude {frame.latitude:.2f} (azimuthal equidistant)"
            )
        return frame

    def _place(self, coords: Floats) -> Floats:
        if self._frame is None:
            return coords
        turned = self._frame.turn(coords)
        return turned if self.supports_sphere else self._frame.project(turned)

    def _regressors(self, coords: Floats, covariates: Floats) -> tuple[Floats, list[str]]:
        if not self._sloped:
            return covariates, self.coding.columns
        axes = ["x", "y"]
        if self._frame is not None and self.supports_sphere:
            # Over a region "up" is nearly constant, and would add a bowl rather than a slope.
            axes = ["east", "north"] if self._frame.regional else ["east", "north", "up"]
            coords = EARTH_RADIUS_KM * self._frame.east_north_up(coords)[:, : len(axes)]
        return np.column_stack([coords, covariates]), axes + self.coding.columns

    def _declined(self, feature: str) -> UnsuitableDataError:
        return UnsuitableDataError(f"{self.name} cannot give {feature}; use 'vecchia', 'auto' or 'exact'")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Keep each warning on the model as well as raising it, and name a failed factorisation."""
        caught: list[warnings.WarningMessage] = []
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", KrigbenchWarning)
                yield
        except np.linalg.LinAlgError as error:
            raise FitError(f"{self.name}: a factorisation failed ({error}); try a larger nugget") from error
        finally:
            for text, category in dict.fromkeys((str(item.message), item.category) for item in caught):
                if issubclass(category, KrigbenchWarning) and text not in self.warnings:
                    self.warnings.append(text)
                self.converged &= not issubclass(category, ConvergenceWarning)
                warnings.warn(text, category, stacklevel=4)
