"""Data sources, readers, writers, simulation and splits."""
