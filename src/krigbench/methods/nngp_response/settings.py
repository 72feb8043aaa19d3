"""Priors, and the length of the chains."""

from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from krigbench.numerics.vecchia.graph import Ordering
from krigbench.settings import CovarianceSettings

Pair = tuple[PositiveFloat, PositiveFloat]


class ResponseSettings(CovarianceSettings):
    neighbors: int = Field(
        15, ge=1, description="Points on which each observation and each site is conditioned."
    )
    ordering: Ordering = Field(
        "coordinate",
        description="Order of the observations: west to east, or each farthest from those before it.",
    )
    variance_prior: Pair | None = Field(
        None,
        description="Shape and scale of the variance's inverse-gamma prior. "
        "`None` takes 2 and the variance about the trend.",
    )
    nugget_prior: Pair | None = Field(
        None,
        description="Shape and scale of the nugget's inverse-gamma prior. "
        "`None` takes 2 and a tenth of the variance about the trend.",
    )
    range_bounds: Pair | None = Field(
        None,
        description="Shortest and longest range; the prior of 1 / range is uniform between them. "
        "`None` takes a third of the data's spacing and twice their extent.",
    )
    chains: int = Field(4, ge=1, description="Markov chains, each from its own start.")
    draws: int = Field(
        150, ge=10, description="Draws kept from each chain, after a tenth as many are discarded."
    )
    prediction_draws: int = Field(
        50, ge=1, description="Evenly spaced draws over which predictions are mixed."
    )

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.range_bounds is not None and self.range_bounds[0] >= self.range_bounds[1]:
            raise ValueError("range_bounds must be the shortest range and then a longer one")
        return self
