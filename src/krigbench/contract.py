"""The contract that every method keeps."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

from krigbench.errors import InputError
from krigbench.intake import PLACES_FOR_A_SLOPE as PLACES_FOR_A_SLOPE
from krigbench.saving import Saving
from krigbench.settings import Settings
from krigbench.training import Training
from krigbench.views import Views

S = TypeVar("S", bound=Settings)
# Does the rest of one stage's fit in the model that it is given, and returns the parameters.
Finish = Callable[[Any], dict[str, Any]]


class Method(Views, Saving, Generic[S]):
    """A spatial predictor. A subclass names its settings, as in `Method[MySettings]`, and writes two methods.

    After `fit`, `parameters` holds the estimates, `converged` says whether every iteration met its
    tolerance, `warnings` lists what the user was told, and `transform` is the power that the setting took.
    """

    title: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    settings: S
    # Settings that reach kernels which the defaults do not, so that the workflow can compile those too.
    other_kernels: ClassVar[tuple[dict[str, Any], ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for base in cls.__dict__.get("__orig_bases__", ()):
            for argument in get_args(base):
                if isinstance(argument, type) and issubclass(argument, Settings):
                    cls.settings_type = argument

    def __init__(self, **settings: Any) -> None:
        super().__init__(self.settings_type.parse(settings, self.name))

    @property
    def rising_setting(self) -> str | None:
        """A setting, such as a number of steps, whose fit at one value is most of the work for a higher one.

        A method that names one writes `_fit_stages`.
        """
        return None

    def _fit_stages(self, data: Training, levels: Sequence[Any]) -> Iterator[Finish]:
        """Work up to each of the rising `levels`, and leave what serves that level alone to its `Finish`."""
        raise NotImplementedError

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
