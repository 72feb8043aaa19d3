"""The settings of `spde`."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from krigbench.settings import CovarianceSettings

Pair = tuple[PositiveFloat, PositiveFloat]


class SpdeSettings(CovarianceSettings):
    order: float = Field(
        1.5,
        ge=1.5,
        le=2,
        description="Order of the operator: 1.5 approximates `exp(-h / range)`, and 2 gives the Matérn "
        "covariance of smoothness 1 in `h / range`.",
    )
    spacing: float | None = Field(
        None,
        gt=0,
        description="Distance between the vertices that fill the gaps in the data. `None` takes the data's "
        "own spacing, so that every cell of a square grid is a vertex.",
    )
    cutoff: float | None = Field(
        None,
        ge=0,
        description="Each datum is a vertex unless one is already this near. `None` takes 0.4 of the "
        "spacing, or 0 if the nugget is 0.",
    )
    extension: float = Field(
        0.5,
        ge=0.01,
        le=10,
        description="Width of the coarse border of the mesh, as a share of the diagonal of the data's box.",
    )
    variance_prior: Pair | None = Field(
        None,
        description="Lognormal prior of the variance: its median, and the standard deviation of its "
        "logarithm. `None` takes the variance of the data about their trend, and 2.",
    )
    range_prior: Pair | None = Field(
        None,
        description="Lognormal prior of the range: its median, and the standard deviation of its "
        "logarithm. `None` takes a tenth of the data's extent, and 1.5.",
    )
    nugget_prior: Pair | None = Field(
        None,
        description="Inverse-gamma prior of the nugget: shape and scale. `None` gives its square root an "
        "exponential prior, whose mean is the standard deviation of the data about their trend.",
    )
    variance_degree: int = Field(
        0,
        ge=0,
        le=12,
        description="Lets the log variance of the noise that drives the field vary as a polynomial of this "
        "degree in the sine of latitude, or in y on the plane.",
    )
    range_degree: int = Field(
        0,
        ge=0,
        le=12,
        description="The same for the log range, which the local variance follows. Needs order 2.",
    )
    variation_sd: float = Field(
        0.5, gt=0, description="Prior standard deviation of each coefficient of those polynomials."
    )
    integration: Literal["mode", "ccd"] = Field(
        "mode",
        description="Predict at the posterior mode of the covariance parameters, or average over a central "
        "composite design about it, as INLA does.",
    )
    unresolved_variance: bool = Field(
        True,
        description="Count what the mesh cannot resolve: the variation inside a triangle, apart from the "
        "nugget, and that lost where triangles are wider than the range. INLA leaves both out.",
    )
    max_iterations: int = Field(60, ge=1, description="Most Newton steps in the search for the mode.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.order not in (1.5, 2):
            raise ValueError(f"order must be 1.5 or 2; got {self.order:g}")
        if self.range_degree and self.order != 2:
            raise ValueError("a range that varies needs order=2")
        return self
