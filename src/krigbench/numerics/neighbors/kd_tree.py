"""A k-d tree for the two searches that SciPy's lacks: among earlier points only, and for the farthest point.

Node 1 is the root and node k has the children 2k and 2k + 1. Points always have three coordinates.
"""

from typing import NamedTuple

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import inline_kernel, kernel

LEAF_SIZE = 24
# A depth-first search holds at most one node for each level.
STACK_SIZE = 64


class Tree(NamedTuple):
    points: Floats  # Leaf by leaf.
    source: Ints  # The row that each of `points` came from.
    spans: Ints  # Each node's start and stop in `points`.
    boxes: Floats  # Each node's three lower limits, then its three upper limits.


def build_tree(points: Floats) -> Tree:
    nodes = 2 << max(0, int(np.ceil(np.log2(len(points) / LEAF_SIZE))))
    tree = Tree(points.copy(), np.arange(len(points)), np.zeros((nodes, 2), np.intp), np.zeros((nodes, 6)))
    tree.spans[1, 1] = len(points)
    _split(*tree)
    return tree


@kernel
def _split(points: Floats, index: Ints, spans: Ints, boxes: Floats) -> None:
    for node in range(1, len(spans)):
        start, stop = spans[node, 0], spans[node, 1]
        # For a literal 0, numba would compile `_select` a second time.
        widest, width = 0 * node, -1.0
        for axis in range(3):
            low = high = points[start, axis]
            for i in range(start, stop):
                low, high = min(low, points[i, axis]), max(high, points[i, axis])
            boxes[node, axis], boxes[node, axis + 3] = low, high
            if high - low > width:
                widest, width = axis, high - low
        if 2 * node < len(spans):
            middle = (start + stop) // 2
            _select(points, index, widest, start, stop - 1, middle)
            spans[2 * node, 0], spans[2 * node, 1] = start, middle
            spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, stop


@kernel
def _select(points: Floats, index: Ints, axis: int, left: int, right: int, middle: int) -> None:
    """Hoare's selection: afterwards no row before `middle` lies beyond any row after it."""
    while left < right:
        pivot, i, j = points[middle, axis], left, right
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                index[i], index[j] = index[j], index[i]
                for k in range(3):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i, j = i + 1, j - 1
        if j < middle:
            left = i
        if middle < i:
            right = j


@inline_kernel
def _to_box(boxes: Floats, node: int, x: float, y: float, z: float) -> float:
    dx = max(boxes[node, 0] - x, x - boxes[node, 3], 0.0)
    dy = max(boxes[node, 1] - y, y - boxes[node, 4], 0.0)
    dz = max(boxes[node, 2] - z, z - boxes[node, 5], 0.0)
    return dx * dx + dy * dy + dz * dz


@inline_kernel
def _to_point(points: Floats, i: int, x: float, y: float, z: float) -> float:
    dx, dy, dz = points[i, 0] - x, points[i, 1] - y, points[i, 2] - z
    return dx * dx + dy * dy + dz * dz


@kernel
def farthest_first(points: Floats, index: Ints, spans: Ints, boxes: Floats, first: int) -> Ints:
    """The max-min ordering from `points[first]`. Ties go to the lowest `index`.

    Each node knows its point with the widest gap to those chosen. A new choice can narrow gaps only in the
    nodes that are nearer to it than that.
    """
    nodes = len(spans)
    gap, widest = np.full(len(points), np.inf), np.full(nodes, np.inf)
    holder, visited = np.empty(nodes, np.intp), np.empty(nodes + 1, np.intp)
    order = np.empty(len(points), np.intp)
    chosen = first
    for step in range(len(points)):
        order[step], gap[chosen] = index[chosen], -1.0
        x, y, z = points[chosen, 0], points[chosen, 1], points[chosen, 2]
        visited[0], seen, count = 1, 0, 1
        while seen < count and 2 * visited[seen] < nodes:
            for child in range(2 * visited[seen], 2 * visited[seen] + 2):
                visited[count] = child
                holds_chosen = (spans[child, 0] <= chosen) & (chosen < spans[child, 1])
                count += holds_chosen | (_to_box(boxes, child, x, y, z) < widest[child])
            seen += 1
        for k in range(count - 1, -1, -1):
            node = visited[k]
            if 2 * node >= nodes:
                best, best_gap = 0, -2.0
                for i in range(spans[node, 0], spans[node, 1]):
                    gap[i] = min(gap[i], _to_point(points, i, x, y, z))
                    if gap[i] > best_gap or (gap[i] == best_gap and index[i] < index[best]):
                        best, best_gap = i, gap[i]
            else:
                best, other = holder[2 * node], holder[2 * node + 1]
                if gap[other] > gap[best] or (gap[other] == gap[best] and index[other] < index[best]):
                    best = other
            holder[node], widest[node] = best, gap[best]
        chosen = holder[1]
    return order


@kernel
def sort_by_rank(points: Floats, index: Ints, spans: Ints, rank: Ints) -> Ints:
    """Sort each leaf by `rank`, which is moved with it, and return the lowest rank in each node."""
    lowest = np.empty(len(spans), np.intp)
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
    return lowest


@kernel
def search(
    start: int,
    stop: int,
    tree: Tree,
    rank: Ints,
    lowest: Ints,
    queries: Floats,
    limits: Ints,
    rows: Ints,
    found: Ints,
) -> None:
    """Put in `found[rows[q]]` the nearest points to `queries[q]` whose rank is below `limits[q]`.

    Ties go to the lowest index. Places that cannot be filled get -1.
    """
    points, index, spans, boxes = tree
    last = found.shape[1] - 1
    distances, nearest = np.empty(last + 1), np.empty(last + 1, np.intp)
    stack, stack_distance = np.empty(STACK_SIZE, np.intp), np.empty(STACK_SIZE)
    for query in range(start, stop):
        x, y, z, limit = queries[query, 0], queries[query, 1], queries[query, 2], limits[query]
        for k in range(last + 1):
            distances[k], nearest[k] = np.inf, -1
        stack[0], stack_distance[0], depth, filled = 1, 0.0, 1, 0
        while depth > 0:
            depth -= 1
            node = stack[depth]
            if stack_distance[depth] > distances[last] or lowest[node] >= limit:
                continue
            if 2 * node < len(spans):
                left, right = _to_box(boxes, 2 * node, x, y, z), _to_box(boxes, 2 * node + 1, x, y, z)
                stack[depth], stack_distance[depth] = 2 * node + (left <= right), max(left, right)
                stack[depth + 1], stack_distance[depth + 1] = 2 * node + (left > right), min(left, right)
                depth += 2
                continue
            for i in range(spans[node, 0], spans[node, 1]):
                if rank[i] >= limit:
                    break
                distance, row = _to_point(points, i, x, y, z), index[i]
                if distance > distances[last] or (distance == distances[last] and row > nearest[last]):
                    continue
                k = filled
                while k > 0 and distances[k - 1] >= distance:
                    if distances[k - 1] == distance and nearest[k - 1] < row:
                        break
                    distances[k], nearest[k] = distances[k - 1], nearest[k - 1]
                    k -= 1
                distances[k], nearest[k] = distance, row
                filled = min(filled + 1, last)
        for k in range(last + 1):
            found[rows[query], k] = nearest[k]
