"""The contract that every method keeps, and the handling of input that they all share."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

import numpy as np

from krigbench import inputs, transforms
from krigbench.arrays import Floats
from krigbench.covariates import Coding
from krigbench.doubts import warn_if_elsewhere, warn_if_far_from_data, warn_if_too_vague
from krigbench.errors import (
    ConvergenceWarning,
    FitError,
    InputError,
    KrigbenchWarning,
    UnsuitableDataError,
    warn,
)
from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame, check_degrees
from krigbench.prediction import Part, Prediction, taken_back
from krigbench.settings import Settings
from krigbench.training import Sites, Training, average_by_place, canonical_order, first_of_each_place
from krigbench.trend import Trend

S = TypeVar("S", bound=Settings)
# Does the rest of one stage's fit in the model that it is given, and returns the parameters.
Finish = Callable[[Any], dict[str, Any]]
PLACES_FOR_A_SLOPE = 10


class Method(ABC, Generic[S]):
    """A spatial predictor. A subclass names its settings, as in `Method[MySettings]`, and writes two methods.

    After `fit`, `parameters` holds the estimates, `converged` says whether every iteration met its
    tolerance, `warnings` lists what the user was told, and `transform` is the power that the setting took.
    """

    title: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    # A method without this gets a regional dataset projected to the plane, and declines a global one.
    supports_sphere: ClassVar[bool] = False
    supports_covariates: ClassVar[bool] = True
    # Such a method finds them in `Training.errors`.
    takes_error_variance: ClassVar[bool] = False
    needs_grid: ClassVar[bool] = False
    has_sd: ClassVar[bool] = True
    has_latent_sd: ClassVar[bool] = True
    minimum_places: ClassVar[int] = 3
    # Settings that reach kernels which the defaults do not, so that the workflow can compile those too.
    other_kernels: ClassVar[tuple[dict[str, Any], ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for base in cls.__dict__.get("__orig_bases__", ()):
            for argument in get_args(base):
                if isinstance(argument, type) and issubclass(argument, Settings):
                    cls.settings_type = argument

    def __init__(self, **settings: Any) -> None:
        self.settings: S = self.settings_type.parse(settings, self.name)  # type: ignore[assignment]
        self.parameters: dict[str, Any] = {}
        self.converged = True
        self.warnings: list[str] = []
        self.transform: transforms.Power | None = None
        self._fitted = False

    @abstractmethod
    def _fit(self, data: Training) -> dict[str, Any]:
        """Fit the model, and return its parameters as plain numbers, lists and dicts."""

    @abstractmethod
    def _predict(self, sites: Sites) -> Prediction:
        """Predict at one or more sites in bounded memory. No site's result may depend on the others."""

    @property
    def rising_setting(self) -> str | None:
        """A setting, such as a number of steps, whose fit at one value is most of the work for a higher one.

        A method that names one writes `_fit_stages`.
        """
        return None

    def _fit_stages(self, data: Training, levels: Sequence[Any]) -> Iterator[Finish]:
        """Work up to each of the rising `levels`, and leave what serves that level alone to its `Finish`."""
        raise NotImplementedError

    def _needs_distinct_places(self) -> bool:
        """Whether replicates must be averaged before the fit."""
        return self.needs_grid or getattr(self.settings, "nugget", None) == 0

    @property
    def name(self) -> str:
        return type(self).__module__.removeprefix("krigbench.methods.").split(".")[0]

    def __repr__(self) -> str:
        changed = self.settings.model_dump(exclude_defaults=True)
        arguments = [repr(self.name), *(f"{key}={value!r}" for key, value in changed.items())]
        return f"krigbench.method({', '.join(arguments)})"

    def fit(self, coords: Any, values: Any, covariates: Any = None, *, error_variance: Any = None) -> Self:
        """Fit to `values` at `coords`, which is (n, 2) with x or longitude first.

        `error_variance` is each value's known variance of measurement, which is added to the nugget. Under
        `transform="log"` it is the variance of the logarithm. A prediction's `sd` leaves it out.
        """
        with self._reporting():
            self._start(coords, values, covariates, error_variance)
            if not self._trend_only:
                self.parameters = self._fit(self.data)
        self._fitted = True
        return self

    def fit_stages(
        self, levels: Sequence[Any], coords: Any, values: Any, covariates: Any = None
    ) -> Iterator[Callable[[], Self]]:
        """Fit at each of the rising `levels` of `rising_setting`, in one pass.

        Each step does the work that later levels need too. What it yields does the rest and returns a new
        model, as `fit` at that level would. Call it before the next step.
        """
        setting = self.rising_setting
        if setting is None or list(levels) != sorted(set(levels)):
            raise InputError(f"{self!r} cannot be fitted in stages at {list(levels)}; fit each alone")
        given = self.settings.model_dump(exclude_unset=True)
        stages = [self.settings_type.parse(given | {setting: level}, self.name) for level in levels]

        def finished(settings: Any, finish: Finish | None) -> Any:
            model = copy.copy(self)
            model.settings, model.warnings = settings, self.warnings.copy()
            if finish is not None:
                with model._reporting():
                    model.parameters = finish(model)
            model._fitted = True
            return model

        with self._reporting():
            self._start(coords, values, covariates)
            finishes = iter(()) if self._trend_only else self._fit_stages(self.data, levels)
        for settings in stages:
            with self._reporting():
                finish = None if self._trend_only else next(finishes)
            yield partial(finished, settings, finish)

    def predict(self, coords: Any, covariates: Any = None) -> Prediction:
        """Predict at `coords`. Pass the covariates there if the fit had any."""
        with self._reporting():
            sites = self._sites(coords, covariates)
            if self._trend_only or len(sites) == 0:
                zero = np.zeros(len(sites))
                prediction = Prediction(
                    sites.design @ self.data.ols_coefficients,
                    zero if self.has_sd else None,
                    zero if self.has_latent_sd else None,
                )
            else:
                prediction = self._predict(sites)
                warn_if_elsewhere(sites, self.data)
                warn_if_far_from_data(prediction, sites, self.data, self.transform)
                warn_if_too_vague(prediction, self.data)
        for part in (prediction.mean, prediction.sd, prediction.latent_sd):
            if part is not None and not np.isfinite(part).all():
                raise FitError(f"{self.name} failed at {np.sum(~np.isfinite(part))} of {len(sites)} sites")
        if self.transform is None:
            return prediction
        return taken_back(Part(np.ones(len(sites)), self.transform, prediction))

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
        coords, self._axes = inputs.read_coords(given_coords), inputs.axis_names(given_coords)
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
        self._frame, rows = self._choose_frame(coords, present), np.flatnonzero(present)
        coords = self._place(coords)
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

    def _sites(self, given_coords: Any, given_covariates: Any) -> Sites:
        if not self._fitted:
            raise InputError(f"{self.name} is not fitted yet; call fit(coords, values) first")
        coords = inputs.read_coords(given_coords, self._axes)
        if given_covariates is not None and not self.coding.names:
            raise InputError("the model was fitted without covariates, so it cannot use them at the sites")
        covariates = self.coding.matrix(given_covariates, np.ones(len(coords), bool))
        if self._frame is not None:
            check_degrees(coords)
        coords = self._place(coords)
        return Sites(coords, self.data.trend.design(self._regressors(coords, covariates)[0]), self.data.frame)

    def _choose_frame(self, coords: Floats, present: Any) -> SphereFrame | None:
        if self.settings.geometry == "plane":
            return None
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
