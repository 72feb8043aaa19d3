"""The cross-validation that `krigbench predict` reports: as honest as it can be at little cost."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.contract import Method
from krigbench.errors import FitError, InputError, UnsuitableDataError
from krigbench.formats.covariates import Columns, at_rows
from krigbench.formats.observations import Observations
from krigbench.prediction import Prediction

Kind = Literal["leave-one-out", "random folds"]
FOLDS = 5
# Up to here, that many more fits take seconds by any method.
MOST_ROWS_TO_REFIT = 500


@dataclass(frozen=True)
class Sample:
    """What a method is fitted to."""

    coords: Floats
    values: Floats
    covariates: Columns | None
    error_variance: Floats | None

    @classmethod
    def of(cls, data: Observations) -> Self:
        return cls(data.coords, data.values, data.covariates, data.error_variance)

    def fitted(self, model: Method[Any], rows: Bools | slice = slice(None)) -> Method[Any]:
        known = {} if self.error_variance is None else {"error_variance": self.error_variance[rows]}
        return model.fit(self.coords[rows], self.values[rows], at_rows(self.covariates, rows), **known)


@dataclass(frozen=True)
class Check:
    """Scores of `count` held-out values, in the data's units.

    `spread` is the standard deviation of those values, and `sd` the root mean square of their predicted one.
    """

    kind: Kind
    count: int
    rmse: float
    mae: float
    spread: float
    coverage: float | None
    sd: float | None

    @classmethod
    def of(cls, kind: Kind, values: Floats, prediction: Prediction) -> Self:
        errors, coverage, sd = np.abs(values - prediction.mean), None, None
        if prediction.sd is not None:
            lower, upper = prediction.interval()
            # The margin keeps rounding from deciding, where the values are constant.
            margin = 1e-9 * np.abs(values)
            coverage = float(np.mean((lower - margin <= values) & (values <= upper + margin)))
            sd = root_mean_square(prediction.sd)
        return cls(
            kind,
            len(values),
            root_mean_square(errors),
            float(errors.mean()),
            float(values.std()),
            coverage,
            sd,
        )

    @classmethod
    def pooled(cls, checks: Sequence[Self]) -> Self:
        """Every value counts alike. The spread is that within each check."""

        def mean(name: str, power: int = 1) -> Any:
            scores, counts = [getattr(check, name) for check in checks], [check.count for check in checks]
            return (
                None
                if None in scores
                else float(np.average(np.power(scores, power), weights=counts) ** (1 / power))
            )

        count = sum(check.count for check in checks)
        return cls(
            checks[0].kind,
            count,
            mean("rmse", 2),
            mean("mae"),
            mean("spread", 2),
            mean("coverage"),
            mean("sd", 2),
        )


def root_mean_square(numbers: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(numbers))))


def cross_validate(model: Method[Any], sample: Sample, may_refit: bool) -> Check | None:
    """By the method's own leave-one-out, or else by refitting a small sample, or else not at all."""
    try:
        left_out = model.leave_one_out().rows(model.row_of >= 0)
    except UnsuitableDataError:
        return (
            _by_refitting(model, sample) if may_refit and len(sample.values) <= MOST_ROWS_TO_REFIT else None
        )
    known = np.isfinite(left_out.mean)
    return Check.of("leave-one-out", sample.values[known], left_out.rows(known)) if known.any() else None


def _by_refitting(model: Method[Any], sample: Sample) -> Check | None:
    from krigbench.data.folds import held_out

    checks, settings = [], model.settings.model_dump(exclude_unset=True)
    # The whole fit has given its warnings. A part of the data may be too little for the method.
    with warnings.catch_warnings(action="ignore"), suppress(InputError, FitError):
        for held in filter(np.any, held_out(sample.coords, "random", FOLDS, model.settings.seed)):
            again = sample.fitted(type(model)(**settings), ~held)
            prediction = again.predict(sample.coords[held], at_rows(sample.covariates, held))
            checks.append(Check.of("random folds", sample.values[held], prediction))
        return Check(**vars(Check.pooled(checks)) | {"spread": float(sample.values.std())})
    return None
