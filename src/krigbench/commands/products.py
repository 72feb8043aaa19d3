"""The columns or bands that `krigbench predict` makes of a prediction."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats.canvas import Band
from krigbench.prediction import Prediction

Results = dict[str, Floats]
MOST_DRAWS = 100_000
USUAL = {
    "mean": "prediction",
    "sd": "standard deviation",
    "lower": "lower limit of the 95% interval",
    "upper": "upper limit of the 95% interval",
}


@dataclass(frozen=True)
class Products:
    """Beside the usual four: the level of each quantile and each threshold, under its column's name.

    `draws` counts the joint draws.
    """

    quantiles: dict[str, float]
    thresholds: dict[str, float]
    draws: int = 0

    @classmethod
    def of(cls, quantiles: list[str], above: list[str], draws: int | None = None) -> Self:
        if draws is not None and not 1 <= draws <= MOST_DRAWS:
            raise InputError(f"--draws takes a number from 1 to {MOST_DRAWS:,}; got {draws}")
        levels, limits = _numbers(quantiles, "--quantiles"), _numbers(above, "--above")
        if wrong := [level for level in levels if not 0 < level < 1]:
            raise InputError(f"--quantiles takes levels between 0 and 1, such as 0.1,0.9; got {wrong[0]:g}")
        return cls(
            {f"q{100 * q:.12g}": q for q in levels},
            {f"above_{each:.15g}": each for each in limits},
            draws or 0,
        )

    @property
    def names(self) -> list[str]:
        return [*USUAL, *self.quantiles, *self.thresholds, *self.draw_names]

    @property
    def draw_names(self) -> list[str]:
        return [f"draw_{number + 1}" for number in range(self.draws)]

    def bands(self, value: str, units: str | None) -> list[Band]:
        meanings = USUAL | {name: f"quantile at {level:g}" for name, level in self.quantiles.items()}
        return [
            *(Band(name, f"{value}: {meaning}", units) for name, meaning in meanings.items()),
            *(
                Band(name, f"{value}: probability above {each:g}", "1")
                for name, each in self.thresholds.items()
            ),
            *(
                Band(name, f"{value}: conditional draw", units, n)
                for n, name in enumerate(self.draw_names, 1)
            ),
        ]

    def empty(self, count: int) -> Results:
        return {name: np.full(count, np.nan) for name in self.names}

    def taken_from(self, prediction: Prediction) -> Results:
        """Only the mean, for a method with no uncertainty."""
        if prediction.sd is None:
            return {"mean": prediction.mean}
        return (
            dict(zip(USUAL, (prediction.mean, prediction.sd, *prediction.interval()), strict=True))
            | {name: prediction.quantile(level) for name, level in self.quantiles.items()}
            | {name: prediction.exceedance(limit) for name, limit in self.thresholds.items()}
        )


def block_of(given: str | None) -> tuple[float, float] | None:
    """The width and the height. One number serves for both."""
    if given is None:
        return None
    sides = _numbers(given.split(","), "--block")
    if len(sides) > 2 or min(sides) <= 0:
        raise InputError(
            f"--block takes a side above 0, or a width and a height such as 40,20; got {given!r}"
        )
    return sides[0], sides[-1]


def _numbers(texts: list[str], flag: str) -> list[float]:
    try:
        if all(map(math.isfinite, numbers := [float(text) for text in texts])):
            return numbers
    except ValueError:
        pass
    raise InputError(f"{flag} takes numbers, separated by commas; got {','.join(texts)!r}")
