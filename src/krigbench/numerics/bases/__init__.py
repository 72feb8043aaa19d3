"""Basis functions, and where to centre them."""
