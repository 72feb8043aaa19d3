"""The ways in which two teams' programs chose their covariance parameters, for the variants `as_run`."""

from krigbench.papers.heaton import partition_search, unhalved_variogram

PROCEDURES = {"partition_search": partition_search.search, "unhalved_variogram": unhalved_variogram.fit}
