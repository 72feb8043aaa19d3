"""The thin-plate smoothing spline (Wahba 1990), as in Bradley et al. (2016, Section 3.2)."""

from krigbench.methods.spline.method import Spline, SplineSettings

__all__ = ["Spline", "SplineSettings"]
