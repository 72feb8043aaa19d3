"""A cheap and close stand-in for a dense likelihood, to choose where the dense one is evaluated.

The points are ordered from coarse to fine and gathered in compact groups. Each group is conditioned on its
nearest earlier points (Stein, Chi and Welty 2004; Guinness 2018), so the cost is linear in their number.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.compiled.lanes import LANES, exp_minus, fill, load, sqrt, store
from krigbench.numerics.linalg.dense import Evidence, Factor, axes_of

GROUP = 32
NEIGHBORS = 96
GROWTH = 3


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
        padded = LANES * -(-self._members.shape[1] // LANES)
        panels = _aligned(padded // LANES - (-width // LANES), padded, LANES)
        arrays = self._axes, self._columns, self._members, _aligned(3, padded), panels
        _whiten_groups(*arrays, 1 / range_, float(ratio), pivots, whitened)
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


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, because a vector that straddles two is slow to load."""
    spare = np.zeros(math.prod(shape) + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip - 8].reshape(shape)


@kernel
def _whiten_groups(
    axes: Floats,
    columns: Floats,
    members: Ints,
    local: Floats,
    panels: Floats,
    decay: float,
    ratio: float,
    pivots: Floats,
    whitened: Floats,
) -> None:
    """Factorise each group's R with its columns as extra rows, which are thereby whitened.

    `panels[p, j]` holds `LANES` rows of column j. At this size that is three times as fast as LAPACK.
    """
    size, padded = members.shape[1], panels.shape[1]
    border = padded // LANES
    for group in range(len(members)):
        for j in range(size):
            member = members[group, j]
            for axis in range(3):
                local[axis, j] = decay * (axes[axis, member] - axes[axis, members[group, 0]])
            for k in range(columns.shape[1]):
                panels[border + k // LANES, j, k % LANES] = columns[member, k]
        for j in range(size):
            x, y, z = fill(local[0, j]), fill(local[1, j]), fill(local[2, j])
            for p in range(j // LANES, border):
                dx, dy, dz = load(local, p) - x, load(local, border + p) - y, load(local, 2 * border + p) - z
                store(panels, p * padded + j, exp_minus(sqrt(dx * dx + dy * dy + dz * dz)))
            panels[j // LANES, j, j % LANES] = 1 + ratio
        _factorise_panels(panels, size)
        for i in range(GROUP):
            j, row = size - GROUP + i, group * GROUP + i
            pivots[row] = panels[j // LANES, j, j % LANES]
            for k in range(columns.shape[1]):
                whitened[row, k] = panels[border + k // LANES, j, k % LANES]


@kernel
def _factorise_panels(panels: Floats, size: int) -> None:
    """Cholesky, two columns at a time, which share their loads. After an odd `size` comes one of padding."""
    padded = panels.shape[1]
    first = link = second = 0.0
    for j in range(0, size, 2):
        top, lane = j // LANES, j % LANES
        for p in range(top, len(panels)):
            at = p * padded
            left, right = load(panels, at + j), load(panels, at + j + 1)
            for k in range(j):
                earlier = load(panels, at + k)
                left -= earlier * fill(panels[top, k, lane])
                right -= earlier * fill(panels[top, k, lane + 1])
            if p == top:
                store(panels, at + j, left)
                store(panels, at + j + 1, right)
                first = 1 / np.sqrt(panels[top, j, lane])
                link = panels[top, j, lane + 1] * first
                second = 1 / np.sqrt(panels[top, j + 1, lane + 1] - link**2)
            left = left * fill(first)
            store(panels, at + j, left)
            store(panels, at + j + 1, (right - left * fill(link)) * fill(second))
