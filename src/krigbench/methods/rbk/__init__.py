"""Reduced basis kriging (Pazdernik, Maitra, Nychka and Sain 2018)."""

from krigbench.methods.rbk.method import ReducedBasisKriging

__all__ = ["ReducedBasisKriging"]
