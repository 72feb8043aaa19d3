"""The max-min ordering, by a `kd_tree`."""

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.neighbors.tree_steps import to_box, to_point, unsigned


@kernel
def farthest_first(points: Floats, index: Ints, spans: Ints, boxes: Floats, first: int) -> Ints:
    """Each node knows its point with the widest gap to those chosen.

    A new choice can narrow gaps only in the nodes that are nearer to it than that. They hang from the path
    between its leaf and the root.
    """
    nodes, one = unsigned(len(spans)), unsigned(1)
    gap, widest = np.empty(len(points)), np.empty(len(spans))
    # Of each node's widest gap: its index, its place in `points`, and its leaf.
    holder = np.empty((len(spans), 3), np.uintp)
    order, visited = np.empty(len(points), np.intp), np.empty(len(spans), np.uintp)
    for i in range(len(points)):
        gap[i] = np.inf
    for node in range(nodes):
        widest[node] = np.inf
    # The first choice reaches every node, from whichever leaf it starts.
    chosen, leaf = unsigned(first), nodes - one
    for step in range(len(points)):
        order[step], gap[chosen] = index[chosen], -1.0
        x, y, z = points[chosen, 0], points[chosen, 1], points[chosen, 2]
        node, count = leaf, unsigned(0)
        while node > one:
            visited[count] = sibling = node ^ one
            count += unsigned(to_box(boxes, sibling, x, y, z) < widest[sibling])
            node >>= one
        seen = unsigned(0)
        while seen < count:
            left = visited[seen] << one
            if left < nodes:
                for child in range(left, left + one + one):
                    visited[count] = child
                    count += unsigned(to_box(boxes, child, x, y, z) < widest[child])
            seen += one
        # Children before their parents: what was visited from its end, and then the path.
        above = leaf
        while above:
            if count:
                count -= one
                node = visited[count]
            else:
                node, above = above, above >> one
            left = node << one
            if left < nodes:
                right = left + one
                tied = (widest[right] == widest[left]) & (holder[right, 0] < holder[left, 0])
                best = left + unsigned((widest[right] > widest[left]) | tied)
                widest[node] = widest[best]
                for k in range(3):
                    holder[node, k] = holder[best, k]
                continue
            start, stop, best_gap = unsigned(spans[node, 0]), unsigned(spans[node, 1]), -1.0
            for i in range(start, stop):
                distance = to_point(points, i, x, y, z)
                gap[i] = narrowed = distance if distance < gap[i] else gap[i]
                best_gap = narrowed if narrowed > best_gap else best_gap
            best, lowest = start, len(points)
            for i in range(start, stop):
                if gap[i] == best_gap and index[i] < lowest:
                    best, lowest = i, index[i]
            widest[node], holder[node, 0], holder[node, 1], holder[node, 2] = best_gap, lowest, best, node
        chosen, leaf = holder[1, 1], holder[1, 2]
    return order
