"""A simulation of thousands of tiny fits, which its study runs in batches and by rules of its own."""

from abc import abstractmethod
from typing import Any, ClassVar

from pydantic import Field

from krigbench.settings import StrictModel


class Design(StrictModel):
    """The keys `design` and `demo_design` of a study. A paper's `schema` derives its own from this."""

    method: ClassVar[str]
    # The modules that run the batches and measure the claims.
    made_by: ClassVar[tuple[str, ...]]

    replicates: int = Field(ge=1)

    @abstractmethod
    def method_settings(self) -> list[dict[str, Any]]:
        """What the design gives to `method`, to be checked before any job starts."""

    @abstractmethod
    def batch_files(self) -> list[str]:
        """Tables within the study's folder, each with a column `seconds`."""
