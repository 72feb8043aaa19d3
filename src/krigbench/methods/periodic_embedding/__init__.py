"""Periodic embedding (Guinness 2019; Heaton et al. 2019, Section 2.3.5)."""

from krigbench.methods.periodic_embedding.method import PeriodicEmbedding

__all__ = ["PeriodicEmbedding"]
