"""Heaton et al. (2019): the competition of twelve methods."""
