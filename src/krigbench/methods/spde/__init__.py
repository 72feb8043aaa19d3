"""The SPDE approach of Lindgren, Rue and Lindström (2011)."""

from krigbench.methods.spde.method import Spde

__all__ = ["Spde"]
