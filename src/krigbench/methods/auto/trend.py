"""The effects that the mean may have: a slope in space, and a straight or curved one for each covariate.

All but the intercept have normal priors. So a rare class or a weak curve is drawn towards no effect, and any
hold-out can be fitted.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.numerics.vecchia.axes import has_compass
from krigbench.numerics.vecchia.likelihood import ALL_TERMS, Likelihood, Terms
from krigbench.numerics.vecchia.matern_sum import NOISE, MaternSum
from krigbench.numerics.vecchia.sums import Sums
from krigbench.training import Sites, Training

# The prior standard deviation of a straight effect across its whole range, in those of the values.
STRAIGHT = 3.0
# A curve is a sum of this many cosines of the covariate's rank. So it stays level beyond the data.
WAVES = 4
CURVE_SIZES = (0.0, 0.03, 0.1, 0.3, 1.0)
LEAST_DISTINCT = 10


class Effects:
    """The design of `data`, with the columns of every curve after it. `slopes` marks those of x and y."""

    def __init__(self, data: Training, *, open_slope: bool, knots: dict[int, Floats] | None = None) -> None:
        width, axes = data.design.shape[1], (2 if has_compass(data) else 3) * open_slope
        spatial = np.r_[False, data.trend.kept < axes]
        sources = self._sources(data)
        # Over the whole globe, latitude acts as a covariate.
        names = [*data.trend.names, "latitude"]
        self.knots = (
            knots
            if knots is not None
            else {
                int(column): own
                for column in np.flatnonzero(np.r_[False, ~spatial[1:], not has_compass(data)])
                if len(own := np.unique(np.quantile(sources[:, column], np.linspace(0, 1, 21))))
                >= LEAST_DISTINCT
            }
        )
        self.curves = {
            names[column]: width + WAVES * number + np.arange(WAVES)
            for number, column in enumerate(self.knots)
        }
        self.slopes = np.r_[spatial, np.zeros(WAVES * len(self.curves), bool)]
        self.straight = np.zeros(len(self.slopes))
        self.straight[:width] = np.r_[np.inf, STRAIGHT / np.ptp(data.design[:, 1:], axis=0)]

    def design(self, sites: Sites) -> Floats:
        sources, waves = self._sources(sites), np.pi * np.arange(1, WAVES + 1)
        ranks = (
            np.interp(sources[:, c], knots, np.linspace(0, 1, len(knots))) for c, knots in self.knots.items()
        )
        return np.hstack([sites.design, *(np.cos(np.outer(rank, waves)) for rank in ranks)])

    def likeliest_curves(self, sums: Sums, prior_sd: Floats, spread: float) -> Floats:
        """`prior_sd` with the size of each curve in turn that the data favour. `sums` hold every column."""

        def evidence(trial: Floats) -> float:
            used = np.r_[trial > 0, True]
            chosen = replace(sums, products=sums.products[:, used][:, :, used])
            # A curve must be several times as likely as none.
            return integrated(chosen, trial[trial > 0]).log_likelihood - 1.5 * used.sum() / WAVES

        for columns in self.curves.values():
            trials = np.tile(prior_sd, (len(CURVE_SIZES), 1))
            trials[:, columns] = spread * np.outer(CURVE_SIZES, 1 / np.arange(1, WAVES + 1))
            prior_sd = max(trials, key=evidence)
        return prior_sd

    @staticmethod
    def _sources(sites: Sites) -> Floats:
        return np.column_stack([sites.design, sites.coords[:, 1]])


@dataclass(frozen=True)
class Mean:
    """`prior_sd` is that of each coefficient, and 0 for a column that is left out.

    The likelihood learns a covariate's effect from close neighbours. Far from the data its effect over long
    distances may matter more, and `least_squares` is nearer to that.
    """

    prior_sd: Floats
    least_squares: bool = False

    @property
    def used(self) -> Bools:
        return self.prior_sd > 0

    def likelihood(self, whole: Likelihood) -> "Marginal":
        """`whole` has every column of the design, and the values."""
        return Marginal(whole, whole.graph.columns[:, np.r_[self.used, True]], self.prior_sd[self.used])


class Marginal(Likelihood):
    """The likelihood of other `columns` at the same places, with their coefficients integrated out."""

    def __init__(self, places: Likelihood, columns: Floats, prior_sd: Floats) -> None:
        self.graph, self.traits, self.prior_sd = copy(places.graph), places.traits, prior_sd
        self.graph.columns = np.ascontiguousarray(columns)

    def sums(self, covariance: MaternSum, free: Bools | None = None, terms: Terms = ALL_TERMS) -> Sums:
        sums = super().sums(covariance, free, terms)
        return integrated(sums, self.prior_sd) if sums.finite else sums

    def least_squares(self) -> tuple[Floats, Floats, float]:
        """As if the rows were independent: the coefficients, the residuals, and their variance.

        That leaves out any known errors, by which the rows are weighted.
        """
        design, values, known = self.graph.columns[:, :-1], self.graph.columns[:, -1], self.traits[:, NOISE]
        variance = float(values.var())
        for _ in range(5 if known.any() else 1):
            weights = 1 / (variance + known)
            normal = (design.T * weights) @ design + np.diag(self.prior_sd**-2.0)
            coefficients = np.linalg.solve(normal, design.T @ (weights * values)).astype(np.float64)
            residuals = values - design @ coefficients
            excess = np.average(residuals**2 - known, weights=weights**2)
            variance = max(float(excess), variance / 4 if known.any() else 0.0)
        return coefficients, residuals, variance


def integrated(sums: Sums, prior_sd: Floats) -> Sums:
    """With the coefficients integrated over their priors. The intercept, which comes first, is maximised.

    To integrate that too would draw ranges towards infinity, and the field would never return to its mean.
    """
    products = sums.products.copy()
    products[0, :-1, :-1] += np.diag(prior_sd**-2.0)
    normal = products[:, 1:-1, 1:-1]
    added = np.einsum("ij,kji->k", np.linalg.inv(normal[0]), normal)
    added[0] = np.linalg.slogdet(normal[0])[1] + 2 * np.log(prior_sd[1:]).sum()
    return replace(sums, log_determinant=sums.log_determinant + added, products=products)


def with_coefficients(sums: Sums, coefficients: Floats) -> Sums:
    products = sums.products.copy()
    products[0, :-1, -1] = products[0, :-1, :-1] @ coefficients
    return replace(sums, products=products)
