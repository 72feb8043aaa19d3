"""Pazdernik et al. (2018): reduced basis kriging."""
