"""Neighbours at every distance, for a site whose nearest observations all lie on one shore of a gap."""

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors.search import NeighborSearch

GROWTH = 6


class Layers:
    """Stretches of the max-min `order` of `points`, from its end. Each covers the map, ever more thinly."""

    def __init__(self, points: Floats, order: Ints) -> None:
        self._layers = []
        while len(order):
            split = len(order) // GROWTH if len(order) > 2 * GROWTH else 0
            rows, order = np.sort(order[split:]), order[:split]
            self._layers.append((rows, NeighborSearch(points[rows])))

    def near_and_far(self, sites: Floats, count: int) -> Ints:
        """Half of `count` from the finest layer, and a sixth of it from each coarser one."""
        counts = [-(-count // 2), *[-(-count // 6)] * (len(self._layers) - 1)]
        found = [
            rows[search.nearest(sites, k)] for (rows, search), k in zip(self._layers, counts, strict=True)
        ]
        return np.hstack(found).astype(np.int32)
