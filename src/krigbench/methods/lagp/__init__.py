"""Local approximate Gaussian processes (Gramacy and Apley 2015)."""

from krigbench.methods.lagp.model import Lagp, LagpSettings

__all__ = ["Lagp", "LagpSettings"]
