"""The settings of reduced basis kriging."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from krigbench.settings import Settings

Bandwidth = Annotated[float, Field(gt=0, le=10)]
Resolutions = Annotated[int, Field(ge=1, le=3)]


class RbkSettings(Settings):
    knots_across: int | None = Field(
        None,
        ge=2,
        description="Knots of the finest lattice along the longer side of the domain. `None` aims at six "
        "times the square root of the number of observations in all, up to 1,000.",
    )
    domain: tuple[float, float, float, float] | None = Field(
        None, description="The box (west, south, east, north) that the knots fill. `None` takes the data's."
    )
    knot_reach: float | None = Field(
        None,
        gt=0,
        description="Drop knots further than this many spacings from every observation, so that the lattice "
        "follows the outline of the data. `None` keeps them all.",
    )
    bandwidth: Bandwidth | Annotated[list[Bandwidth], Field(min_length=1)] = Field(
        1.5,
        description="Radius of a bisquare over its lattice's spacing. From a list, the one with the least "
        "mean kriging standard error at the training places is kept.",
    )
    resolutions: Resolutions | Annotated[list[Resolutions], Field(min_length=1)] = Field(
        1,
        description="Number of lattices, up to 3; each further one has about twice the spacing. "
        "A list is searched, as for `bandwidth`.",
    )
    estimator: Literal["reduced", "em_identity", "em_full"] = Field(
        "reduced",
        description="Maximise the QR-reduced likelihood, or the whole likelihood by EM, with a covariance "
        "of the weights that is a multiple of the identity or is free.",
    )
    variance: float | None = Field(
        None, gt=0, description="Variance of a bisquare's weight. `None` estimates it, as EM always does."
    )
    nugget: float | None = Field(
        None,
        gt=0,
        description="Variance of fine-scale variation and measurement error together. "
        "`None` estimates it, as EM always does.",
    )
    bounded: bool = Field(
        True,
        description="Take the nugget from the scatter about the bisquares, and predict in the gaps of the "
        "data from a fit whose variance is limited by the data's. `False` gives the paper's predictors.",
    )
    trend_fit: Literal["gls", "ols"] = Field(
        "gls",
        description="Add back the generalised least-squares trend and count its uncertainty, "
        "or add back the ordinary least-squares trend as if it were known.",
    )
    em_algebra: Literal["diagonal", "dense"] = Field(
        "diagonal",
        description="Take the EM steps in the eigenvectors that the reduced likelihood uses, or with the "
        "dense matrices that `frk` uses. Only the time differs.",
    )
    tolerance: float = Field(0.01, gt=0, description="EM stops when the log-likelihood gains less than this.")
    max_iterations: int = Field(1000, ge=1, description="Most EM steps.")

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.estimator != "reduced" and (self.variance is not None or self.nugget is not None):
            raise ValueError("EM estimates both variance and nugget; to fix either, use estimator='reduced'")
        if self.domain is not None:
            west, south, east, north = self.domain
            if not (west < east and south < north):
                raise ValueError("domain needs west below east and south below north")
            if self.geometry == "sphere":
                raise ValueError("domain is a box on the plane; leave it out with geometry='sphere'")
        return self

    def across(self, observations: int, longer: float = 1.0, shorter: float = 1.0) -> int:
        """`knots_across`, or its default for a domain with these sides."""
        count = min(6 * observations**0.5, observations / 2, 1000)
        return self.knots_across or max(
            2, round(min(count, (count * longer / max(shorter, longer / count)) ** 0.5))
        )
