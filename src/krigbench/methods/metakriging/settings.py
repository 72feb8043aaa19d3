"""The settings of metakriging."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from krigbench.numerics.estimation.dense_guide import NEIGHBORS
from krigbench.settings import CovarianceSettings

Pair = tuple[PositiveFloat, PositiveFloat]


class MetakrigingSettings(CovarianceSettings):
    subsets: int | None = Field(
        None, ge=1, description="Number of random subsets. `None` takes one for every 2,000 points or part."
    )
    variance_prior: Pair | None = Field(
        None,
        description="Shape and scale of the inverse gamma prior. `None` takes 2 and the data's variance.",
    )
    nugget_prior: Pair | None = Field(
        None, description="The same for the nugget. `None` takes 2 and a twentieth of the data's variance."
    )
    range_bounds: Pair | None = Field(
        None,
        description="Least and greatest range. The prior of 1 / range is uniform between them. "
        "`None` takes 1/200 and 2 times the data's extent.",
    )
    coefficient_variance: float | None = Field(
        None,
        gt=0,
        description="Prior variance, about zero, of each trend coefficient in the units of the data. "
        "`None` takes a vague prior that follows the data's scale.",
    )
    atoms: int = Field(100, ge=2, description="Draws that stand for a subset's posterior in the median.")
    atom_units: Literal["scaled", "raw"] = Field(
        "scaled",
        description="`scaled` measures each parameter in posterior standard deviations. `raw` takes the "
        "coefficients, variance, nugget and 1 / range as they are, so the weights depend on the units.",
    )
    kernel_decay: float = Field(0.1, gt=0, description="The c of the kernel exp(-c d²) between atoms.")
    neighbors: int = Field(
        NEIGHBORS,
        ge=8,
        description="Size of the neighbourhoods that place the quadrature nodes and give kriging variances. "
        "From a third of a subset's size up, nothing is approximated by neighbours.",
    )

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.range_bounds is not None and self.range_bounds[0] >= self.range_bounds[1]:
            raise ValueError("range_bounds must be (least, greatest); set range to fix it")
        return self
