"""One level of the model: a square lattice, its basis functions and the autoregression of their weights."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import fft, sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.bases.radial import radial_basis, wendland_c4
from krigbench.numerics.compiled.jit import kernel
from krigbench.threads import run_blocks, thread_count

# The outermost rim of a function, where it is under 1e-28, is dropped. Supports that only touch then
# share no point, whatever the rounding.
RIM = 1e-5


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
        def shape(scaled: Floats) -> Floats:
            return wendland_c4(scaled * (1 - RIM))

        return radial_basis(points, self.nodes, self.radius * (1 - RIM), shape)

    def overlaps(self, other: "Lattice") -> sparse.csr_array:
        """Ones for the pairs of functions whose supports meet."""
        reach = (self.radius + other.radius) * (1 - RIM / 2)
        return radial_basis(self.nodes, other.nodes, reach, np.ones_like)

    def logdet(self, kappa: float) -> float:
        """log |B'B|."""
        return 2 * float(np.log(self._eigenvalues(kappa)).sum())

    def variances(self, basis: sparse.csr_array, kappa: float) -> Floats:
        """b' (B'B)⁻¹ b for each row b of `basis`.

        The eigenvectors of B are products of sines, and 2 sin u sin v = cos(u - v) - cos(u + v). So each
        entry of (B'B)⁻¹ is a signed sum of four entries of one cosine transform of its eigenvalues.
        """
        across, up = self.shape
        spectrum = np.pad(self._eigenvalues(kappa) ** -2.0, 1) / (4 * (across + 1) * (up + 1))
        table = np.pad(fft.dctn(spectrum, 1, workers=thread_count()), ((0, across), (0, up)), "reflect")
        found = np.empty(basis.shape[0])
        x, y = np.divmod(basis.indices.astype(np.intp), up)
        run_blocks(_forms, len(found), 4096, basis.indptr.astype(np.intp), x, y, basis.data, table, found)
        return found

    def _eigenvalues(self, kappa: float) -> Floats:
        across, up = (2 * np.sin(np.pi / 2 * np.arange(1, size + 1) / (size + 1)) for size in self.shape)
        return kappa**2 + across[:, None] ** 2 + up**2


def _second_difference(size: int) -> Any:
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))


def dissection_order(lattices: list[Lattice]) -> Ints:
    """Nested dissection of all the levels at once: the functions that straddle a cut follow both sides."""
    finest = lattices[-1]
    nodes = (np.vstack([lattice.nodes for lattice in lattices]) - finest.origin) / finest.spacing
    radii = np.concatenate([np.full(len(each), each.radius / finest.spacing) for each in lattices])
    reach = radii * (1 - RIM / 2)
    # Cuts go through nodes of the finest lattice or half-way between, whichever meets fewer functions.
    phase = finest.radius / finest.spacing % 1

    def dissect(members: Ints) -> list[Ints]:
        if len(members) <= 48:
            return [members]
        sides = np.ptp(nodes[members], axis=0)
        along = nodes[members, int(sides[1] > sides[0] + 1e-6)]
        cut = np.floor(along.mean() - phase + 0.5 + 1e-6) + phase
        before, after = along + reach[members] < cut, along - reach[members] > cut
        if not (before.any() and after.any()):
            return [members[::-1]]
        return [*dissect(members[before]), *dissect(members[after]), members[~(before | after)]]

    return np.concatenate(dissect(np.arange(len(nodes))))


@kernel
def _forms(
    start: int, stop: int, bounds: Ints, x: Ints, y: Ints, weights: Floats, table: Floats, found: Floats
) -> None:
    for row in range(start, stop):
        total = 0.0
        for a in range(bounds[row], bounds[row + 1]):
            for b in range(bounds[row], a + 1):
                x_lag, y_lag = np.uintp(abs(x[a] - x[b])), np.uintp(abs(y[a] - y[b]))
                x_image, y_image = np.uintp(x[a] + x[b] + 2), np.uintp(y[a] + y[b] + 2)
                entry = table[x_lag, y_lag] - table[x_image, y_lag]
                entry += table[x_image, y_image] - table[x_lag, y_image]
                total += (1.0 if a == b else 2.0) * weights[a] * weights[b] * entry
        found[row] = total
