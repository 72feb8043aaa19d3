"""The sparse linear algebra of the model, for a field of unit variance and a nugget of `ratio`.

With Φ the normalised basis and Q the precision of its weights, V = Φ Q⁻¹ Φ' + ratio · I is handled
through M = Φ'Φ + ratio · Q (Nychka et al. 2015, Section 3).
"""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.errors import NotPositiveDefiniteError
from krigbench.memory import chunks, require_memory
from krigbench.methods.latticekrig.lattice import Lattice, dissect_levels
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.dense import Evidence
from krigbench.numerics.linalg.fronts import Layout
from krigbench.numerics.linalg.multifrontal import Multifrontal
from krigbench.numerics.linalg.selected_inverse import SelectedInverse
from krigbench.threads import run_blocks

ALTERNATIVE = "use fewer `nodes` or `levels`, or 'vecchia'"
BYTES_PER_ENTRY = 100
# A factorisation of more operations than this is tried in single precision. It is kept if a solve with it
# finds every entry of a vector of signs to within SINGLE_ERROR.
SINGLE_ABOVE = 5e9
SINGLE_ERROR = 3e-3


class System:
    """The model for `columns` = [X y] at `points`. Level l has the share `shares[l]` of the variance."""

    def __init__(self, lattices: list[Lattice], shares: Floats, points: Floats, columns: Floats) -> None:
        # Points that follow one another then share their functions, which keeps those in the cache.
        nearby = np.lexsort((points[:, 1], points[:, 0] // lattices[-1].radius))
        points, self.columns = points[nearby], columns[nearby]
        self.lattices, self.shares = lattices, shares
        self.size = sum(lattice.shape[0] * lattice.shape[1] for lattice in lattices)
        self._functions_at_a_point = sum(np.pi * (each.radius / each.spacing) ** 2 for each in lattices)
        entries = self._functions_at_a_point * (len(points) + 2 * self.size)
        require_memory(BYTES_PER_ENTRY * entries, f"a basis of {self.size:,} functions", ALTERNATIVE)
        self._layout = layout = Layout(_pattern(lattices), dissect_levels(lattices))
        # With few data the likelihood is too flat for a search to tell its slope from rounding.
        single = layout.operations > SINGLE_ABOVE and 2 * len(points) > self.size
        self._cholesky = Multifrontal(layout, np.float32 if single else np.float64, ALTERNATIVE)
        self._laplacian = laplacian = sparse.block_diag([each.laplacian for each in lattices], format="csr")
        powers = sparse.eye_array(self.size), laplacian, laplacian @ laplacian
        lowers = (sparse.tril(power, format="coo") for power in powers)
        self._powers = [(layout.index_of(*lower.coords), lower.data) for lower in lowers]
        self._raw = _RawBasis(lattices, points)
        self._products_plan = _products_plan(self._raw.matrix, layout)
        self._inverse: SelectedInverse | None = None
        self.kappa = self.ratio = np.nan
        self.factorisations = 0

    @property
    def is_single(self) -> bool:
        return self._cholesky.is_single

    def solve(self, kappa: float, ratio: float) -> Evidence:
        """Move to these parameters, redoing only what they change."""
        if kappa != self.kappa:
            self.kappa, self.ratio = kappa, np.nan
            self._basis = self._raw.normalised(self.shares, kappa)[0]
            self._products, self._spread = self._cross_products(), self._basis.T @ self.columns
        if ratio != self.ratio:
            self.ratio, self._inverse = np.nan, None
            self._weights = self._factor_and_solve(ratio)
            self.ratio = ratio
            self.factorisations += 1
        # The weights minimise this sum of squares, so it hardly feels their rounding errors.
        misfit, roughness = self.columns - self._basis @ self._weights, self._whitened(self._weights)
        gram = misfit.T @ misfit / ratio + roughness.T @ roughness
        prior = sum(lattice.logdet(kappa) for lattice in self.lattices)
        logdet = self._cholesky.logdet - prior + (len(self.columns) - self.size) * float(np.log(ratio))
        return Evidence(len(self.columns), logdet, np.linalg.cholesky(gram).T)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """c' V⁻¹ [X y] and 1 - c' V⁻¹ c, where c is a point's covariance with the data."""
        if self._inverse is None:
            if self.is_single:
                self._weights += self._cholesky.solve(self._spread - self._times(self._weights, self.ratio))
            self._inverse = SelectedInverse(self._cholesky)
        kriged, variance = np.empty((len(points), self.columns.shape[1])), np.empty(len(points))
        for part in chunks(len(points), BYTES_PER_ENTRY * self._functions_at_a_point):
            basis, out_of_reach = _RawBasis(self.lattices, points[part]).normalised(self.shares, self.kappa)
            kriged[part] = basis @ self._weights
            variance[part] = self.ratio * self._inverse.variances(basis) + out_of_reach
        return kriged, variance

    def _factor_and_solve(self, ratio: float) -> Floats:
        """M⁻¹ Φ' [X y]. Once single precision has failed, the rest is done in double."""
        entries = self._products.copy()
        for weight, (where, power) in zip((self.kappa**4, 2 * self.kappa**2, 1.0), self._powers, strict=True):
            entries[where] += ratio * weight * power
        if self.is_single:
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.size, 1))
            with suppress(NotPositiveDefiniteError):
                found = self._cholesky.factor(entries).solve(
                    np.hstack([self._times(signs, ratio), self._spread])
                )
                if np.abs(found[:, :1] - signs).max() < SINGLE_ERROR:
                    return found[:, 1:]
            self._cholesky = Multifrontal(self._layout, np.float64, ALTERNATIVE)
        return self._cholesky.factor(entries).solve(self._spread)

    def _whitened(self, weights: Floats) -> Floats:
        """B `weights`, where Q = B'B."""
        return np.asarray(self._laplacian @ weights + self.kappa**2 * weights)

    def _times(self, weights: Floats, ratio: float) -> Floats:
        """M `weights`."""
        return np.asarray(
            self._basis.T @ (self._basis @ weights) + ratio * self._whitened(self._whitened(weights))
        )

    def _cross_products(self) -> Floats:
        """Φ'Φ, laid out as the factorisation wants it."""
        found = np.empty(len(self._layout.rows))
        run_blocks(_products, self.size, 512, self._basis.data, *self._products_plan, found)
        return found


class _RawBasis:
    """The functions of every level at some points, before they are normalised."""

    def __init__(self, lattices: list[Lattice], points: Floats) -> None:
        self._lattices, self._levels = lattices, [lattice.basis(points) for lattice in lattices]
        self._counts = np.column_stack([np.diff(level.indptr) for level in self._levels])
        self.matrix = sparse.hstack(self._levels, format="csr")

    def normalised(self, shares: Floats, kappa: float) -> tuple[sparse.csr_array, Floats]:
        """Scale each level to its share of the variance. Also sum the shares of levels that miss a point."""
        raw, missed = self.matrix, self._counts == 0
        pairs = zip(self._lattices, self._levels, strict=True)
        variances = np.column_stack([lattice.variances(level, kappa) for lattice, level in pairs])
        values = np.repeat(np.sqrt(shares / np.where(missed, 1.0, variances)), self._counts.ravel())
        values *= raw.data
        return sparse.csr_array((values, raw.indices, raw.indptr), raw.shape), missed @ shares


def _pattern(lattices: list[Lattice]) -> Any:
    """The lower triangle has every pair of functions that meet, even where no datum lies under both.

    Selected inversion then serves sites in the gaps too.
    """
    blocks = [
        [
            a.overlaps(b) if j >= i else sparse.csr_array((len(a), len(b)), dtype=bool)
            for j, b in enumerate(lattices)
        ]
        for i, a in enumerate(lattices)
    ]
    return sparse.block_array(blocks, format="csr").T


def _products_plan(basis: sparse.csr_array, layout: Layout) -> list[Ints]:
    """The arguments of `_products` that depend only on where the basis has entries."""
    by_column = sparse.csr_array((np.arange(basis.nnz), basis.indices, basis.indptr), basis.shape).tocsc()
    bounds = np.searchsorted(layout.columns, np.arange(layout.size + 1))
    plan = (
        basis.indptr,
        basis.indices,
        by_column.indptr,
        by_column.indices,
        by_column.data,
        bounds,
        layout.rows,
    )
    return [np.asarray(each, np.intp) for each in plan]


@kernel
def _products(
    start: int,
    stop: int,
    values: Floats,
    row_bounds: Ints,
    functions: Ints,
    column_bounds: Ints,
    column_points: Ints,
    column_entries: Ints,
    bounds: Ints,
    pattern: Ints,
    found: Floats,
) -> None:
    """Columns `start` to `stop` of the lower triangle of Φ'Φ, at the rows that `pattern` lists."""
    sums = np.zeros(len(bounds))
    for column in range(start, stop):
        for entry in range(column_bounds[column], column_bounds[column + 1]):
            first = column_entries[entry]
            value = values[first]
            for other in range(first, row_bounds[column_points[entry] + 1]):
                sums[np.uintp(functions[np.uintp(other)])] += value * values[np.uintp(other)]
        for entry in range(bounds[column], bounds[column + 1]):
            found[entry] = sums[pattern[entry]]
            sums[pattern[entry]] = 0.0
