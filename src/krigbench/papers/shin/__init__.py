"""Shin's case study on the competition's satellite data."""
