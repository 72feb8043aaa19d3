"""Majumder et al. (2022): Kryging."""
