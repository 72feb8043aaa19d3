"""How many neighbours a site needs. Under heavy noise, kriging keeps gaining from more of them."""

import numpy as np

from krigbench.methods.auto.candidates import Candidate
from krigbench.methods.auto.scales import SAMPLE, Scale
from krigbench.methods.auto.trials import krige
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.kriging import Kriging

PROBES = 64
# Of the mean squared error.
LEAST_GAIN = 0.003


def site_neighbors(scale: Scale, candidate: Candidate, least: int) -> int:
    """`least`, or twice that if noise rules the error and they lower it at a sample of the data."""
    places, whole, nugget = scale.places, scale.likelihood, candidate.covariance.nugget
    kriging = Kriging(*candidate.conditioned(whole, whole.sample(SAMPLE)))
    rows = places.graph.order[:: 1 + len(places.points) // PROBES]
    near = NeighborSearch(places.points).others(places.points, rows, 2 * least)
    fewer, more = (
        np.median(krige(candidate, kriging, places.points[rows], places.design[rows], each)[1])
        for each in (near[:, :least], near)
    )
    return 2 * least if nugget > fewer and fewer - more > LEAST_GAIN * (fewer + nugget) else least
