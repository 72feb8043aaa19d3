"""Spatial partitioning (Heaton et al. 2019, Section 2.2.1)."""

from krigbench.methods.partition.method import EDGE, Partition, PartitionSettings

__all__ = ["EDGE", "Partition", "PartitionSettings"]
