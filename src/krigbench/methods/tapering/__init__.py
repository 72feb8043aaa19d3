"""Covariance tapering (Furrer, Genton and Nychka 2006; Heaton et al. 2019, Section 2.2.2)."""

from krigbench.methods.tapering.method import Tapering

__all__ = ["Tapering"]
