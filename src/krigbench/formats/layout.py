"""What a user may say about a file of observations."""

from typing import Any, Literal

from pydantic import Field, field_validator

from krigbench.settings import StrictModel


class Layout(StrictModel):
    """Where the data are in a file. Whatever is left out is recognised from the file."""

    x: str | None = Field(default=None, description="Column of x or longitude.")
    y: str | None = Field(default=None, description="Column of y or latitude.")
    value: str | None = Field(default=None, description="Column, band or variable to predict.")
    covariates: tuple[str, ...] = Field(
        default=(), description="Columns for the mean, or rasters to sample, as NAME=FILE."
    )
    classes: tuple[str, ...] = Field(default=(), description="Covariates whose numbers are codes of classes.")
    error_variance: str | None = Field(
        default=None, description="Column of each value's known error variance."
    )
    missing: tuple[str, ...] = Field(default=(), description="Numbers or words that mark a missing value.")
    below_limit: Literal["half", "sqrt2", "limit"] | None = Field(
        default=None, description="What a value such as <10 is taken as: 10 / 2, 10 / √2, or 10."
    )
    geometry: Literal["plane", "sphere"] | None = Field(
        default=None,
        description="`None` takes the sphere for longitude and latitude, and otherwise the plane.",
    )
    crs: str | None = Field(
        default=None, description="Reference system of the coordinates, such as EPSG:28992."
    )
    select: dict[str, str] = Field(
        default={}, description="The rows or layers to take, by a column or a dimension."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="Decimal mark of a text file."
    )
    encoding: str | None = Field(default=None, description="Encoding of a text file.")

    @property
    def predictors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.covariates + self.classes))

    @property
    def covariate_codes(self) -> tuple[str, ...]:
        """The `missing` codes that hold for covariates too. Zero is an ordinary covariate."""
        return tuple(code for code in self.missing if code.strip("-0."))

    # YAML reads -9999, a band's number and a date as other things than text.
    @field_validator("covariates", "classes", "missing", mode="before")
    @classmethod
    def _as_texts(cls, given: Any) -> Any:
        if given is None:
            return ()
        return tuple(map(str, given if isinstance(given, list | tuple) else [given]))

    @field_validator("x", "y", "value", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        return str(given) if isinstance(given, int) else given

    @field_validator("select", mode="before")
    @classmethod
    def _as_labels(cls, given: Any) -> Any:
        return {name: str(label) for name, label in given.items()} if isinstance(given, dict) else given
