"""Regular grids, and stationary covariances on them."""
