"""Gapfill (Gerber et al. 2018)."""

from krigbench.methods.gapfill.method import Gapfill

__all__ = ["Gapfill"]
