"""The nearest of the earlier points, by a `kd_tree`."""

import math

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import inline_kernel, kernel
from krigbench.numerics.neighbors.tree_steps import LEAF_SIZE, signed, to_box, to_point, unsigned

# A depth-first search holds at most one node for each level.
STACK_SIZE = 64
# A guess at the squared reach of k neighbours is `MARGIN + SPREAD / k` times the last one.
MARGIN, SPREAD = 1.25, 6.0
# Entries that the sort compares without a branch.
WINDOW = 4


@kernel
def sort_by_rank(points: Floats, index: Ints, spans: Ints, rank: Ints, lowest: Ints) -> None:
    for node in range(len(spans) - 1, 0, -1):
        if 2 * node < len(spans):
            lowest[node] = min(lowest[2 * node], lowest[2 * node + 1])
            continue
        start = spans[node, 0]
        for i in range(start + 1, spans[node, 1]):
            j = i
            while j > start and rank[j] < rank[j - 1]:
                rank[j], rank[j - 1] = rank[j - 1], rank[j]
                index[j], index[j - 1] = index[j - 1], index[j]
                for k in range(3):
                    points[j, k], points[j - 1, k] = points[j - 1, k], points[j, k]
                j -= 1
        lowest[node] = rank[start]


@inline_kernel
def _sort(distances: Floats, rows: Ints, count: int, dealt: Ints, starts: Ints) -> None:
    """The first `count`, by distance and then by row. The other two arrays are scratch.

    Unforeseeable branches would take most of a search. So the entries are dealt into buckets, over which
    squared distances on a surface spread about evenly, and each finds its place in its bucket by counting.
    """
    size, least, most = unsigned(count), np.inf, 0.0
    for k in range(size):
        least = distances[k] if distances[k] < least else least
        most = distances[k] if distances[k] > most else most
        starts[k] = 0
    # A power of two. With any other, a vectorised loop and its tail could round a tie into two buckets.
    scale = math.ldexp(0.5, math.frexp((count - 1) / (most - least + 1.0))[1])
    homes, keys, names, buckets = dealt[0], dealt[1], dealt[2], dealt[3]
    for k in range(size):
        homes[k] = signed((distances[k] - least) * scale)
        starts[unsigned(homes[k])] += 1
    total = 0
    for bucket in range(size):
        total += starts[bucket]
        starts[bucket] = total
    # Floats that are not negative sort as their bits do, and on integers a tie can be broken by adding one.
    bits = distances.view(np.int64)
    for k in range(size):
        bucket = unsigned(homes[k])
        starts[bucket] -= 1
        place = unsigned(starts[bucket])
        keys[place], names[place], buckets[place] = bits[k], rows[k], bucket
    for k in range(WINDOW):
        keys[count + k] = 2**63 - 1
    starts[size] = count
    for k in range(size):
        bucket, key, name = unsigned(buckets[k]), keys[k], names[k]
        place = first = starts[bucket]
        while True:
            for j in range(WINDOW):
                other = unsigned(first + j)
                place += keys[other] < key + (names[other] < name)
            first += WINDOW
            if first >= starts[bucket + unsigned(1)]:
                break
        bits[unsigned(place)], rows[unsigned(place)] = key, name


@kernel
def search(
    points: Floats,
    index: Ints,
    spans: Ints,
    boxes: Floats,
    rank: Ints,
    lowest: Ints,
    queries: Floats,
    limits: Ints,
    found: Ints,
) -> None:
    """Each search first tries a reach that the one before suggests, which changes only its time."""
    wanted, one, nodes = found.shape[1], unsigned(1), unsigned(len(spans))
    room = 3 * wanted + LEAF_SIZE
    distances, stack_distance = np.empty(room), np.empty(STACK_SIZE)
    rows, dealt = np.empty(room, np.intp), np.empty((4, room + WINDOW), np.intp)
    starts, stack = np.empty(room + 1, np.intp), np.empty(STACK_SIZE, np.intp)
    query, last_reach = 0, np.inf
    while query < len(queries):
        x, y, z, limit = queries[query, 0], queries[query, 1], queries[query, 2], limits[query]
        guess = np.inf
        if last_reach < np.inf:
            # In a max-min order, the density of earlier points grows as their number.
            guess = (MARGIN + SPREAD / wanted) * last_reach * limits[query - 1] / (limit + (limit == 0))
            if limit >= limits[query - 1]:
                step = np.sqrt(to_point(queries, unsigned(query - 1), x, y, z))
                guess = min(guess, (np.sqrt(last_reach) + step) ** 2 + 1)
        reach = guess
        stack[0], stack_distance[0], depth, count = 1, 0.0, one, unsigned(0)
        while depth:
            depth -= one
            node = unsigned(stack[depth])
            if stack_distance[depth] <= reach:
                left = node << one
                if left < nodes:
                    right = left + one
                    to_left = to_box(boxes, left, x, y, z) if lowest[left] < limit else np.nan
                    to_right = to_box(boxes, right, x, y, z) if lowest[right] < limit else np.nan
                    swap = unsigned(to_right < to_left)
                    stack[depth], stack_distance[depth] = right - swap, to_left if swap else to_right
                    depth += unsigned(stack_distance[depth] <= reach)
                    stack[depth], stack_distance[depth] = left + swap, to_right if swap else to_left
                    depth += unsigned(stack_distance[depth] <= reach)
                else:
                    for i in range(unsigned(spans[node, 0]), unsigned(spans[node, 1])):
                        if rank[i] >= limit:
                            break
                        distance = to_point(points, i, x, y, z)
                        distances[count], rows[count] = distance, index[i]
                        count += unsigned(distance <= reach)
            if signed(count) >= 3 * wanted or not depth:
                _sort(distances, rows, signed(count), dealt, starts)
                if signed(count) >= wanted:
                    count, reach = unsigned(wanted), distances[wanted - 1]
        full = signed(count) == wanted
        last_reach = reach if full else np.inf
        if full or guess == np.inf:
            for k in range(wanted):
                found[query, k] = rows[k] if k < signed(count) else -1
            query += 1
