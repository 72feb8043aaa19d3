"""Reads a user's own observations and sites, and writes predictions for them."""
