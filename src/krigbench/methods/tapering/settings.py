"""The settings of tapering."""

from typing import Literal, Self

from pydantic import Field, model_validator

from krigbench.settings import CovarianceSettings


class TaperingSettings(CovarianceSettings):
    taper_range: float | None = Field(
        None, gt=0, description="Distance at which the taper reaches zero. `None` follows `neighbors`."
    )
    neighbors: int = Field(
        150, ge=1, description="Typical number of data within the taper, when `taper_range` is not given."
    )
    estimator: Literal["variogram", "likelihood"] = Field(
        "variogram",
        description="Fit the untapered model to the semivariogram by least squares, "
        "or maximise the one-taper likelihood, which needs a sparse factorisation at every step.",
    )
    max_lag: float | None = Field(
        None,
        gt=0,
        description="Longest distance in the semivariogram. "
        "`None` takes twice the taper's range, or half the extent of the data if that is less.",
    )
    solver: Literal["auto", "cholesky", "fft"] = Field(
        "auto",
        description="Sparse Cholesky, or conjugate gradients with FFT products, which need a grid. "
        "Both are exact; `auto` takes the FFT for a large grid.",
    )
    sd_neighbors: int | None = Field(
        None,
        ge=1,
        description="Nearest data on which a site's standard deviation is conditioned. Fewer than all can "
        "only overstate it. `None` takes all of up to 5,000 data, and otherwise 150.",
    )

    @model_validator(mode="after")
    def _likelihood_needs_a_factor(self) -> Self:
        if self.estimator == "likelihood" and self.solver == "fft":
            raise ValueError("the likelihood needs a determinant, which solver='fft' cannot give")
        return self
