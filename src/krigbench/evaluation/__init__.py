"""Scores, and verdicts against the published numbers."""
