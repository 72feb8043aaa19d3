"""Powers of the values (Box and Cox 1964), on whose scale skewed data are nearer to normal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError, warn

# Of a typical value. It gives a zero a finite logarithm, and keeps the least values from ruling the fit.
SHIFT = 0.03
POWERS = [quarters / 4 for quarters in range(4, -3, -1)]
HEAP = 0.05


@dataclass(frozen=True)
class Power:
    """(value + shift) ** power, or its logarithm at a power of 0, with the sign that makes it rise.

    Above `top` it goes on as a straight line, so that a wide normal does not come back as a vast mean.
    Whatever lies below the image of 0 comes back as 0.
    """

    power: float
    shift: float = 0.0
    top: float | None = None

    @classmethod
    def suiting(cls, values: Floats, power: float) -> Self:
        """The member of the family for these values, which vary and are not negative."""
        if power == 1:
            return cls(1.0)
        return cls(power, SHIFT * float(np.median(values[values > values.min()])), float(values.max()))

    def __call__(self, values: Floats) -> Floats:
        if self.top is None:
            return self._curve(values)
        return self._curve(np.minimum(values, self.top)) + self._last_slope * np.maximum(values - self.top, 0)

    def back(self, scaled: Floats) -> Floats:
        end = np.inf if self.top is None else self._curve(np.array(self.top))
        curved = np.minimum(scaled, end)
        if self.power == 0:
            values = np.exp(curved)
        else:
            values = np.maximum(np.sign(self.power) * curved, 0) ** (1 / self.power)
        if self.top is not None:
            values += np.maximum(scaled - end, 0) / self._last_slope
        # Exactly 0 at the floor, whatever the rounding.
        return np.where(scaled <= self._curve(np.zeros(())), 0.0, np.maximum(values - self.shift, 0))

    def log_slopes(self, values: Floats) -> Floats:
        """The terms that take a log-likelihood on this scale back to that of the values."""
        return np.log(abs(self.power) or 1) + (self.power - 1) * np.log(
            values + self.shift + (self.power == 1)
        )

    def scaled_variance(self, values: Floats, variance: Floats) -> Floats:
        """Of errors in the values, by the slope across one standard deviation on either side."""
        low, high = np.maximum(values - np.sqrt(variance), 0), values + np.sqrt(variance)
        return variance * ((self(high) - self(low)) / np.where(high > low, high - low, 1)) ** 2

    @property
    def name(self) -> str:
        return {1: "untransformed", 0.5: "square root", 0: "logarithm"}.get(
            self.power, f"power {self.power:g}"
        )

    @property
    def _last_slope(self) -> float:
        return float(np.exp(self.log_slopes(np.array(self.top))))

    def _curve(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            shifted = values + self.shift
            return np.log(shifted) if self.power == 0 else np.sign(self.power) * shifted**self.power


LOG = Power(0.0)


def require_support(name: str, values: Floats) -> None:
    """`values` are the user's rows, with NaN for those that are missing."""
    if (bad := np.flatnonzero(values <= 0 if name == "log" else values < 0)).size:
        need = "positive values" if name == "log" else "values that are not negative"
        way_out = "transform='none'" if (values < 0).any() else "transform='boxcox', which takes zeros"
        raise InputError(
            f"transform={name!r} needs {need}; row {bad[0]} is {values[bad[0]]:g}; use {way_out}"
        )


def choose(name: str, values: Floats, design: Floats) -> Power:
    """The transform of a setting. `boxcox` takes the power of the likeliest regression on `design`."""
    if name == "log":
        _warn_if_logs_mislead(values)
        return LOG
    if name == "sqrt":
        return Power(0.5)
    if np.ptp(values) == 0:
        return Power(1.0)
    basis = np.linalg.qr(design)[0]

    def deviance(transform: Power) -> float:
        scaled = transform(values)
        spread = np.std(scaled - basis @ (basis.T @ scaled)) + 1e-12 * np.std(scaled)
        return float(np.log(spread) - transform.log_slopes(values).mean())

    return min((each for each in family(values) if each.power >= 0), key=deviance)


def family(values: Floats) -> list[Power]:
    """The powers worth trying on these values, from 1 down."""
    # A heap at the least value makes any lower power likelier, though it suits the other values less.
    heaped = np.count_nonzero(values == values.min()) > 1 + HEAP * len(values)
    return [Power.suiting(values, power) for power in POWERS if power >= 0.5 or not heaped]


def _warn_if_logs_mislead(values: Floats) -> None:
    logs = np.log(values)
    if logs.mean() + logs.var() / 2 > np.log(2 * values.mean()):
        warn(
            f"the least values (down to {values.min():.3g}) spread the logarithms so widely that means come "
            "back far too high, as when a floor stands for zero; use transform='boxcox' or transform='sqrt'"
        )
