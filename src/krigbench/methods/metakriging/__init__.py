"""Metakriging (Guhaniyogi and Banerjee 2018; Heaton et al. 2019, Section 2.4.1)."""

from krigbench.methods.metakriging.method import Metakriging

__all__ = ["Metakriging"]
