"""Typed settings. The config schema and the reference table in the docs come from these fields."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from krigbench.errors import InputError, unknown_name

Transform = Literal["none", "log", "sqrt", "boxcox"]


class StrictModel(BaseModel):
    """A frozen record that refuses unknown keys and suggests the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(unknown_name("setting", str(key), cls.model_fields))
        return given

    @classmethod
    def parse(cls, given: Any, where: str) -> Self:
        """Validate `given`, turning every problem into one `InputError` that starts with `where`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problems = []
            for problem in error.errors():
                path = ".".join(str(part) for part in problem["loc"])
                message = problem["msg"].removeprefix("Value error, ")
                problems.append(f"{path}: {message}" if path else message)
            raise InputError(f"{where}: {'; '.join(problems)}") from None


class Settings(StrictModel):
    """What every method accepts."""

    trend: Literal["constant", "linear"] = Field(
        "constant", description="Mean of the field, besides any covariates: constant, or linear in space."
    )
    geometry: Literal["plane", "sphere"] = Field(
        "plane",
        description="On the sphere, coordinates are degrees of longitude and latitude, "
        "and distances are chords in kilometres.",
    )
    seed: int = Field(0, ge=0, description="Seed of all the method's randomness.")
    transform: Transform = Field(
        "none",
        description="Model the logarithm or the square root of the values, or the power of them that suits "
        "best (`boxcox`). The last two take zeros. Predictions come back on the original scale.",
    )
    missing: float | None = Field(None, description="A number, such as -9999, that marks a missing value.")


class CovarianceSettings(Settings):
    """For methods built on `variance * exp(-h / range)` plus a nugget."""

    variance: float | None = Field(None, gt=0, description="Variance of the field. `None` estimates it.")
    range: float | None = Field(
        None, gt=0, description="Range of the covariance, in units of distance. `None` estimates it."
    )
    nugget: float | None = Field(None, ge=0, description="Variance of the noise. `None` estimates it.")
