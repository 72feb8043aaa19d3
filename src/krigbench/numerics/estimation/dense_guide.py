"""A cheap and close stand-in for a dense likelihood, to choose where the dense one is evaluated.

The points are ordered from coarse to fine and gathered in compact groups. Each group is conditioned on its
nearest earlier points (Stein, Chi and Welty 2004; Guinness 2018), so the cost is linear in their number.
"""

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.dense import Evidence, Factor, axes_of, fill_correlation

GROUP = 32
NEIGHBORS = 96
GROUPS_PER_BATCH = 16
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
            order[start:stop] = _in_compact_groups(points, order[start:stop])
            start = stop
        self._points, self._columns, self._head = points[order], columns[order], head
        self._axes = axes_of(self._points)
        self._members = np.empty(((count - head) // GROUP, neighbors + GROUP), np.intp)
        for row, start in zip(self._members, range(head, count, GROUP), strict=True):
            gaps = cdist(self._points[start : start + GROUP], self._points[:start]).min(axis=0)
            row[:] = np.r_[nearest(gaps, neighbors), start : start + GROUP]

    @property
    def is_exact(self) -> bool:
        return len(self._members) == 0

    def evidence(self, range_: float, ratio: float) -> Evidence:
        head = Factor(self._points[: self._head], self._columns[: self._head], range_, ratio)
        if self.is_exact:
            return head.evidence
        size, width = self._members.shape[1], self._columns.shape[1]
        own = slice(size - GROUP, size)
        log_determinant, whitened = head.evidence.log_determinant, [head.evidence.root]
        bordered = np.zeros((GROUPS_PER_BATCH, size + width, size + width))
        for start in range(0, len(self._members), GROUPS_PER_BATCH):
            members = self._members[start : start + GROUPS_PER_BATCH]
            _fill_bordered(self._axes, self._columns, members, 1 / range_, float(ratio), bordered)
            factors = np.linalg.cholesky(bordered[: len(members)])
            log_determinant += 2 * np.log(factors.diagonal(axis1=1, axis2=2)[:, own]).sum()
            whitened.append(factors[:, size:, own].transpose(0, 2, 1).reshape(-1, width))
        return Evidence.of(len(self._points), log_determinant, np.vstack(whitened))


def nearest(gaps: Floats, count: int) -> Ints:
    """Where the `count` least gaps are. Ties go to the earlier, whatever the rounding of the units."""
    if len(gaps) <= count:
        return np.arange(len(gaps))
    limit = np.partition(gaps, count - 1)[count - 1]
    inside = gaps < limit * (1 - 1e-7)
    tied = np.flatnonzero(~inside & (gaps <= limit * (1 + 1e-7)))
    return np.r_[np.flatnonzero(inside), tied[: count - inside.sum()]]


def widest_axis(sides: Floats) -> int:
    """The longest side of a box, or the first of those that differ only by rounding."""
    return int(np.argmax(sides >= sides.max() * (1 - 1e-7)))


def _in_compact_groups(points: Floats, rows: Ints) -> Ints:
    if len(rows) <= GROUP:
        return rows
    rows = rows[np.argsort(points[rows, widest_axis(np.ptp(points[rows], axis=0))], kind="stable")]
    half = GROUP * (len(rows) // GROUP // 2)
    return np.r_[_in_compact_groups(points, rows[:half]), _in_compact_groups(points, rows[half:])]


@kernel
def _fill_bordered(
    axes: Floats, columns: Floats, members: Ints, decay: float, ratio: float, out: Floats
) -> None:
    """Each group's R with its columns as extra rows, which the factorisation then whitens."""
    size = members.shape[1]
    local = np.empty((3, size))
    for group in range(len(members)):
        matrix = out[group]
        for i in range(size):
            for axis in range(3):
                local[axis, i] = axes[axis, members[group, i]]
        fill_correlation(np.intp(0), size, local, local, decay, np.bool_(True), matrix)  # type: ignore[arg-type]
        for i in range(size):
            matrix[i, i] = 1 + ratio
        for k in range(columns.shape[1]):
            for i in range(size):
                matrix[size + k, i] = columns[members[group, i], k]
            # The corner is never read back. It only has to keep the matrix positive definite.
            matrix[size + k, size + k] = 1e150
