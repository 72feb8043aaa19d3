"""Vecchia's approximation: its likelihood, its scoring, and prediction."""
