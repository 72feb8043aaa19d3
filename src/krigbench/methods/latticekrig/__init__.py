"""LatticeKrig (Nychka et al. 2015)."""

from krigbench.methods.latticekrig.method import LatticeKrig

__all__ = ["LatticeKrig"]
