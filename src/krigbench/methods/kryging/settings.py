"""The settings of Kryging."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from krigbench.settings import CovarianceSettings

Cells = Annotated[int, Field(ge=2)]


class KrygingSettings(CovarianceSettings):
    order: int = Field(
        200,
        ge=1,
        description="The paper's k: most Golub-Kahan steps in a solve. A converged solve ends sooner.",
    )
    reorthogonalize: bool = Field(
        False,
        description="Keep the Krylov basis orthogonal. Each step then gains more, but the basis is stored.",
    )
    smoothness: float = Field(
        0.5,
        gt=0,
        le=10,
        description="Smoothness of the Matérn covariance of h / range; 0.5 is the exponential.",
    )
    grid: Cells | tuple[Cells, Cells] | None = Field(
        None,
        description="Cells of the latent grid along each axis of the data's bounding box: one number or two. "
        "`None` takes the data's own grid, or about a cell for each scattered point.",
    )
    estimator: Literal["vecchia", "whittle", "start", "profile"] | None = Field(
        None,
        description="Source of the covariance parameters. The paper's is 'profile', whose short steps stay "
        "near the authors' starting values, 'start'. Vecchia's likelihood and the debiased Whittle "
        "likelihood are our additions. "
        "`None` takes 'vecchia' at smoothness 0.5 and 'whittle' otherwise.",
    )
    neighbors: int = Field(10, ge=1, description="Neighbours of each point in the 'vecchia' estimator.")
    start_ranges: tuple[PositiveFloat, ...] = Field(
        (0.01, 0.05, 0.1, 0.15),
        min_length=1,
        description="Starting ranges for 'start' and 'profile', as shares of the domain's diagonal. "
        "Five-fold cross-validation chooses among several.",
    )
    max_iterations: int = Field(
        20, ge=1, description="Most trust-region steps on the profile objective. The paper states no limit."
    )
    bootstrap: int = Field(20, ge=2, description="Simulated fields behind the standard deviations.")
    exact_nugget: bool = Field(
        True,
        description="Add the nugget to the bootstrap variance of the field. The paper simulates the noise of "
        "a new observation too, which makes `sd` noisier and lowers coverage.",
    )
    unresolved_variance: bool = Field(
        True,
        description="Count the field's variation between the nodes of the latent grid, in the data's noise "
        "and in the predictive variance. The paper leaves it out.",
    )

    def cell_count(self, otherwise: float) -> float:
        """The size of the latent grid, if the settings fix it."""
        if self.grid is None:
            return otherwise
        return self.grid**2 if isinstance(self.grid, int) else self.grid[0] * self.grid[1]

    @model_validator(mode="after")
    def _refuse_what_cannot_be_served(self) -> Self:
        if self.nugget == 0:
            raise ValueError(
                "nugget must be positive, since a truncated Krylov solve does not pass through the data; "
                "use 'vecchia' to interpolate"
            )
        if self.estimator == "vecchia" and self.smoothness != 0.5:
            raise ValueError("estimator 'vecchia' needs smoothness 0.5; use estimator 'whittle'")
        return self
