"""Orderings of points, their nearest neighbours and their spacing."""
