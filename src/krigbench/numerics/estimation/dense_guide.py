"""A cheap and close stand-in for a dense likelihood, to choose where the dense one is evaluated.

The points are ordered from coarse to fine and gathered in compact groups. Each group is conditioned on its
nearest earlier points (Stein, Chi and Welty 2004; Guinness 2018), so the cost is linear in their number.
"""

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.lanes import LANES, Value, exp_minus, sqrt
from krigbench.numerics.compiled.native import Traced
from krigbench.numerics.compiled.tracing import Array, Variable, Vectors, loop, scratch, when
from krigbench.numerics.linalg.dense import Evidence, Factor, axes_of

GROUP = 32
NEIGHBORS = 96
GROWTH = 3
PANEL = 2 * LANES


class Guide:
    """Approximates `Factor(points, columns, range_, ratio).evidence`. For few points it is that."""

    def __init__(self, points: Floats, columns: Floats, seed: int, neighbors: int = NEIGHBORS) -> None:
        count = len(points)
        order = np.random.default_rng(seed).permutation(count)
        # Below three times the size of a group's matrix, one dense factorisation is as quick.
        head = count if count <= 3 * (neighbors + GROUP) else neighbors + (count - neighbors) % GROUP
        start = head
        while start < count:
            stop = min(count, start + GROUP * -(-(GROWTH - 1) * start // GROUP))
            order[start:stop] = in_compact_groups(points, order[start:stop], (GROUP,))
            start = stop
        self._points, self._columns, self._head = points[order], columns[order], head
        self._axes = axes_of(self._points)
        self._members = np.empty(((count - head) // GROUP, neighbors + GROUP), np.intp)
        for row, start in zip(self._members, range(head, count, GROUP), strict=True):
            own = self._points[start : start + GROUP]
            gaps = np.sqrt(cdist(own, self._points[:start], "sqeuclidean").min(axis=0))
            row[:] = np.r_[nearest(gaps, neighbors), start : start + GROUP]

    @property
    def is_exact(self) -> bool:
        return len(self._members) == 0

    def evidence(self, range_: float, ratio: float) -> Evidence:
        head = Factor(self._points[: self._head], self._columns[: self._head], range_, ratio)
        if self.is_exact:
            return head.evidence
        count, width = self._columns.shape
        pivots, whitened = np.empty(count - self._head), np.empty((count - self._head, width))
        arrays = map(np.ascontiguousarray, (self._axes, self._columns, self._members))
        _whiten_groups(*arrays, float(1 / range_), float(ratio), pivots, whitened)
        if not (pivots > 0).all():
            raise np.linalg.LinAlgError("the covariance of a group of neighbours is not positive definite")
        log_determinant = head.evidence.log_determinant + 2 * np.log(pivots).sum()
        return Evidence.of(count, log_determinant, np.vstack([head.evidence.root, whitened]))


def nearest(gaps: Floats, count: int) -> Ints:
    """Where the `count` least gaps are. Ties go to the earlier, whatever the rounding of the units."""
    if len(gaps) <= count:
        return np.arange(len(gaps))
    limit = np.partition(gaps, count - 1)[count - 1]
    inside = gaps < limit * (1 - 1e-7)
    tied = np.flatnonzero(~inside & (gaps <= limit * (1 + 1e-7)))
    return np.concatenate([np.flatnonzero(inside), tied[: count - np.count_nonzero(inside)]])


def widest_axis(sides: Floats) -> int:
    """The longest side of a box, or the first of those that differ only by rounding."""
    return int(np.argmax(sides >= sides.max() * (1 - 1e-7)))


def in_compact_groups(points: Floats, rows: Ints, sizes: tuple[int, ...]) -> Ints:
    """`rows`, ordered so that consecutive groups of each size are compact. A size divides the one before."""
    size = next((size for size in sizes if size < len(rows)), None)
    if size is None:
        return rows
    rows = rows[np.argsort(points[rows, widest_axis(np.ptp(points[rows], axis=0))], kind="stable")]
    half = size * max(len(rows) // size // 2, 1)
    return np.concatenate([in_compact_groups(points, part, sizes) for part in (rows[:half], rows[half:])])


@Traced
def _whiten_groups(
    axes: Array, columns: Array, members: Array, decay: Value, ratio: Value, pivots: Array, whitened: Array
) -> None:
    """Factorise each group's R with its columns as extra rows, which are thereby whitened.

    `panels[p * padded + j]` holds `PANEL` rows of column j. That is three times as fast as LAPACK here.
    """
    size, width = members.shape[1], columns.shape[1]
    border = (size + (PANEL - 1)) // PANEL
    padded, count = border * PANEL, border + (width + (PANEL - 1)) // PANEL
    local, panels = [scratch(border, PANEL) for _ in range(3)], scratch(count * padded, PANEL)

    def place(row: Value, j: Value) -> Value:
        return (row // PANEL * padded + j) * PANEL + row % PANEL

    for group in loop(members.shape[0]):
        for j in loop(size):
            member = members[group, j]
            for axis, along in enumerate(local):
                along.floats[j] = decay * (axes[axis, member] - axes[axis, members[group, 0]])
            for k in loop(width):
                panels.floats[place(padded + k, j)] = columns[member, k]
        for j in loop(size):
            point = [along.floats[j] for along in local]
            for p in loop(j // PANEL, border):
                dx, dy, dz = (along[p] - own for along, own in zip(local, point, strict=True))
                panels[p * padded + j] = exp_minus(sqrt(dx * dx + dy * dy + dz * dz))
            panels.floats[place(j, j)] = 1 + ratio
        _factorise_panels(panels, count, padded, size)
        for i in loop(GROUP):
            j, row = size - GROUP + i, group * GROUP + i
            pivots[row] = panels.floats[place(j, j)]
            for k in loop(width):
                whitened[row, k] = panels.floats[place(padded + k, j)]


def _factorise_panels(panels: Vectors, count: Value, padded: Value, size: Value) -> None:
    """Cholesky, two columns at a time, which share their loads. After an odd `size` comes one of padding."""
    first, link, second = (Variable(0.0) for _ in range(3))
    for j in loop(0, size, 2):
        top, lane = j // PANEL, j % PANEL
        pivot_rows = panels.after(top * padded).floats
        for p in loop(top, count):
            panel = panels.after(p * padded)
            left, right = Variable(panel[j]), Variable(panel[j + 1])
            for k in loop(j):
                left -= panel[k] * pivot_rows[k * PANEL + lane]
                right -= panel[k] * pivot_rows[k * PANEL + lane + 1]
            with when(p.equals(top)):
                first.set(1 / sqrt(left.lane(lane)))
                link.set(left.lane(lane + 1) * first)
                second.set(1 / sqrt(right.lane(lane + 1) - link * link))
            panel[j] = solved = left * first
            panel[j + 1] = (right - solved * link) * second
