"""The multiresolution approximation of Katzfuss (2017), in its block form."""

from krigbench.methods.mra.method import MultiresolutionApproximation

__all__ = ["MultiresolutionApproximation"]
