"""One level of the model: a square lattice, its basis functions and the autoregression of their weights."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import fft, sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.bases.radial import wendland_c4
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.dissection import Dissection
from krigbench.threads import run_blocks, thread_count

# The outermost rim of a function, where it is under 1e-28, is dropped. Supports that only touch then
# share no point, whatever the rounding.
RIM = 1e-5
LEAF_SIZE = 48
# So many numbers stay in the processor's cache through a formula.
CACHED = 16_384


@dataclass(frozen=True)
class Lattice:
    """Nodes at `origin` + `spacing` · (i, j), numbered with j fastest, under functions of `radius`.

    The weights c obey B c ~ N(0, I), where B has 4 + κ² on its diagonal and -1 for each neighbour.
    """

    origin: Floats
    spacing: float
    shape: tuple[int, int]
    radius: float

    @classmethod
    def over(cls, points: Floats, spacing: float, margin: int, overlap: float) -> Self:
        across, up = np.floor(np.ptp(points, axis=0) / spacing + 1e-6) + 1 + 2 * margin
        return cls(points.min(axis=0) - margin * spacing, spacing, (int(across), int(up)), overlap * spacing)

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def nodes(self) -> Floats:
        return self.origin + self.spacing * np.indices(self.shape).reshape(2, -1).T

    @cached_property
    def laplacian(self) -> Any:
        """B at κ = 0."""
        across, up = (2 * np.eye(1) if size == 1 else _second_difference(size) for size in self.shape)
        return sparse.kronsum(up, across, format="csr")

    def basis(self, points: Floats) -> sparse.csr_array:
        matrix = self._distances(points, self.radius * (1 - RIM))
        for start in range(0, matrix.nnz, CACHED):
            part = matrix.data[start : start + CACHED]
            part[:] = wendland_c4(part * (self.spacing / self.radius))
        return matrix

    def overlaps(self, other: "Lattice") -> sparse.csr_array:
        """True for the pairs of functions whose supports meet."""
        near = other._distances(self.nodes, (self.radius + other.radius) * (1 - RIM / 2))
        return sparse.csr_array((np.ones(near.nnz, bool), near.indices, near.indptr), near.shape)

    def _distances(self, points: Floats, reach: float) -> sparse.csr_array:
        """In spacings, from each point to the nodes that are nearer than `reach`."""
        given = np.ascontiguousarray((points - self.origin) / self.spacing), reach / self.spacing, *self.shape
        bounds = np.zeros(len(points) + 1, np.intp)
        _near_nodes(*given, bounds, np.empty(0, np.intp), np.empty(0))
        nodes, distances = np.empty(bounds[-1], np.intp), np.empty(bounds[-1])
        _near_nodes(*given, bounds, nodes, distances)
        return sparse.csr_array((distances, nodes, bounds), (len(points), len(self)))

    def logdet(self, kappa: float) -> float:
        """log |B'B|."""
        return 2 * float(np.log(self._eigenvalues(kappa)).sum())

    def variances(self, basis: sparse.csr_array, kappa: float) -> Floats:
        """b' (B'B)⁻¹ b for each row b of `basis`, whose indices must be sorted.

        The eigenvectors of B are products of sines, and 2 sin u sin v = cos(u - v) - cos(u + v). So each
        entry of (B'B)⁻¹ is a signed sum of four entries of one cosine transform of its eigenvalues.
        """
        across, up = self.shape
        spectrum = np.pad(self._eigenvalues(kappa) ** -2.0, 1) / (4 * (across + 1) * (up + 1))
        table = np.pad(fft.dctn(spectrum, 1, workers=thread_count()), ((0, across), (0, up)), "reflect")
        found = np.empty(basis.shape[0])
        bounds, nodes = (np.asarray(each, np.intp) for each in (basis.indptr, basis.indices))
        run_blocks(_forms, len(found), 4096, bounds, nodes, basis.data, up, table, found)
        return found

    def _eigenvalues(self, kappa: float) -> Floats:
        across, up = (2 * np.sin(np.pi / 2 * np.arange(1, size + 1) / (size + 1)) for size in self.shape)
        return kappa**2 + across[:, None] ** 2 + up**2


def _second_difference(size: int) -> Any:
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))


def dissect_levels(lattices: list[Lattice]) -> Dissection:
    """Nested dissection of all the levels at once: the functions that straddle a cut follow both sides."""
    finest = lattices[-1]
    nodes = (np.vstack([lattice.nodes for lattice in lattices]) - finest.origin) / finest.spacing
    radii = np.concatenate([np.full(len(each), each.radius / finest.spacing) for each in lattices])
    reach = radii * (1 - RIM / 2)
    # Cuts go through nodes of the finest lattice or half-way between, whichever meets fewer functions.
    phase = finest.radius / finest.spacing % 1

    def dissect(members: Ints, depth: int) -> list[tuple[Ints, int]]:
        if len(members) <= LEAF_SIZE:
            return [(members, depth)]
        sides = np.ptp(nodes[members], axis=0)
        along = nodes[members, int(sides[1] > sides[0] + 1e-6)]
        cut = np.floor(along.mean() - phase + 0.5 + 1e-6) + phase
        before, after = along + reach[members] < cut, along - reach[members] > cut
        if not (before.any() and after.any()):
            return [(members, depth)]
        inner = dissect(members[before], depth + 1) + dissect(members[after], depth + 1)
        return [*inner, (members[~(before | after)], depth)]

    blocks, depths = zip(*dissect(np.arange(len(nodes)), 0), strict=True)
    return Dissection(np.concatenate(blocks), np.cumsum([0, *map(len, blocks)]), np.array(depths))


@kernel
def _near_nodes(
    places: Floats, reach: float, across: int, up: int, bounds: Ints, nodes: Ints, distances: Floats
) -> None:
    """Count the nodes within `reach` of each place into `bounds`, and list them if there is room."""
    count = 0
    for row in range(len(places)):
        x, y = places[row, 0], places[row, 1]
        if -reach < x < across + reach and -reach < y < up + reach:
            for i in range(max(int(x - reach), 0), min(int(x + reach) + 1, across)):
                for j in range(max(int(y - reach), 0), min(int(y + reach) + 1, up)):
                    square = (x - i) ** 2 + (y - j) ** 2
                    if square < reach * reach:
                        if len(nodes):
                            nodes[count], distances[count] = i * up + j, np.sqrt(square)
                        count += 1
        bounds[row + 1] = count


@kernel
def _forms(
    start: int, stop: int, bounds: Ints, nodes: Ints, weights: Floats, up: int, table: Floats, found: Floats
) -> None:
    longest = 0
    for row in range(start, stop):
        longest = max(longest, bounds[row + 1] - bounds[row])
    x, y = np.empty(longest, np.intp), np.empty(longest, np.intp)
    for row in range(start, stop):
        total, weight = 0.0, weights[bounds[row] : bounds[row + 1]]
        for a in range(len(weight)):
            x[a], y[a] = divmod(nodes[bounds[row] + a], up)
            inner = entry = 0.0
            for b in range(a + 1):
                x_lag, y_lag = np.uintp(x[a] - x[b]), np.uintp(abs(y[a] - y[b]))
                x_image, y_image = np.uintp(x[a] + x[b] + 2), np.uintp(y[a] + y[b] + 2)
                entry = table[x_lag, y_lag] - table[x_image, y_lag]
                entry += table[x_image, y_image] - table[x_lag, y_image]
                inner += weight[b] * entry
            total += weight[a] * (2 * inner - weight[a] * entry)
        found[row] = total
