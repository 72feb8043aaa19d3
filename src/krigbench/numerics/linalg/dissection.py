"""Nested dissection (George 1973) of a graph whose vertices have places, by straight cuts."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel

# Smaller parts save arithmetic, but lose more than that in calls of BLAS.
LEAF_SIZE = 24
# A diagonal cut leaves parts with shorter borders, so it wins unless another is this much better.
DIAGONAL_ADVANTAGE = 1.2


class Dissection(NamedTuple):
    """An elimination order in blocks: the two sides of a cut, each dissected in turn, and then the cut.

    Block s is `order[bounds[s]:bounds[s + 1]]`, and lies within `depths[s]` cuts.
    """

    order: Ints
    bounds: Ints
    depths: Ints


def dissect(pattern: Any, places: Floats) -> Dissection:
    """Dissect a symmetric `pattern` that has a full diagonal.

    Each part is cut through its mean, across whichever axis or diagonal meets the fewest vertices for its
    balance. Diagonals matter: on a square grid they meet √2 times fewer in the same length.
    """
    graph, count = sparse.csr_array(pattern), len(places)
    steps = [step for step in product((1, -1, 0), repeat=places.shape[1]) if step > (0,) * len(step)]
    along = np.array(steps) @ ((places - places.min(axis=0)) / np.ptp(places, axis=0).max()).T
    # A vertex stands for the nearer half of each of its edges, so every edge that is cut loses an end.
    spans = np.empty((len(steps), 3, count))
    for span, here in zip(spans, along, strict=True):
        ends = here[graph.indices]
        span[1] = (here + np.minimum.reduceat(ends, graph.indptr[:-1])) / 2
        span[2] = (here + np.maximum.reduceat(ends, graph.indptr[:-1])) / 2
        # The nudge keeps a cut off the lines of a grid, where rounding would make it ragged.
        span[0] = here + 1e-3 * (span[2] - span[1])
    order, (starts, depths) = np.arange(count), np.empty((2, count), np.intp)
    prices = np.where(np.count_nonzero(steps, axis=1) == 1, DIAGONAL_ADVANTAGE, 1.0)
    blocks = _dissect(spans, prices, order, np.empty_like(order), starts, depths)
    return Dissection(order, np.append(starts[:blocks][::-1], count), depths[:blocks][::-1].copy())


@kernel
def _dissect(spans: Floats, prices: Floats, order: Ints, spare: Ints, starts: Ints, depths: Ints) -> int:
    """Rearrange `order`, list the blocks from the last to the first, and return their number."""
    waiting, blocks = [(0, len(order), 0)], 0
    while waiting:
        start, stop, depth = waiting.pop()
        members = order[start:stop]
        least, best, best_cut, first, second = np.inf, 0, 0.0, 0, 0
        for direction in range(len(spans) if len(members) > LEAF_SIZE else 0):
            cut, before, after = 0.0, 0, 0
            for vertex in members:
                cut += spans[direction, 0, vertex]
            cut /= len(members)
            for vertex in members:
                before += spans[direction, 2, vertex] < cut
                after += spans[direction, 1, vertex] > cut
            between = len(members) - before - after
            cost = prices[direction] * (between + 1) / ((2 * before + between) * (2 * after + between))
            if before and after and cost < least:
                least, best, best_cut, first, second = cost, direction, cut, before, after
        if first:
            before, after, between = 0, first, first + second
            for vertex in members:
                if spans[best, 2, vertex] < best_cut:
                    spare[before], before = vertex, before + 1
                elif spans[best, 1, vertex] > best_cut:
                    spare[after], after = vertex, after + 1
                else:
                    spare[between], between = vertex, between + 1
            for i in range(len(members)):
                members[i] = spare[i]
            waiting.append((start, start + first, depth + 1))
            waiting.append((start + first, start + first + second, depth + 1))
        starts[blocks], depths[blocks] = start + first + second, depth
        blocks += 1
    return blocks
