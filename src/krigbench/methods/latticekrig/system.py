"""The sparse linear algebra of the model, for a field of unit variance and a nugget of `ratio`.

With Φ the normalised basis and Q the precision of its weights, V = Φ Q⁻¹ Φ' + ratio · I is handled
through M = Φ'Φ + ratio · Q (Nychka et al. 2015, Section 3).
"""

from typing import Any

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats
from krigbench.memory import chunks, require_memory
from krigbench.methods.latticekrig.lattice import Lattice, dissection_order
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.dense import Evidence
from krigbench.numerics.linalg.selected_inverse import SelectedInverse
from krigbench.numerics.linalg.sparse_cholesky import SparseCholesky
from krigbench.threads import run_blocks

ALTERNATIVE = "use fewer `nodes` or `levels`, or 'vecchia'"
BYTES_PER_ENTRY = 100


class System:
    """The model for `columns` = [X y] at `points`. Level l has the share `shares[l]` of the variance."""

    def __init__(self, lattices: list[Lattice], shares: Floats, points: Floats, columns: Floats) -> None:
        self.lattices, self.shares, self.columns = lattices, shares, columns
        self.size = sum(lattice.shape[0] * lattice.shape[1] for lattice in lattices)
        self._functions_at_a_point = sum(np.pi * (each.radius / each.spacing) ** 2 for each in lattices)
        entries = self._functions_at_a_point * (len(points) + 2 * self.size)
        require_memory(BYTES_PER_ENTRY * entries, f"a basis of {self.size:,} functions", ALTERNATIVE)
        # Every pair of functions that meet is in the pattern, even where no datum lies under both, so that
        # selected inversion serves sites in the gaps too.
        pattern = sparse.block_array(
            [
                [a.overlaps(b) if j <= i else None for j, b in enumerate(lattices)]
                for i, a in enumerate(lattices)
            ]
        )
        self._cholesky = SparseCholesky(pattern, dissection_order(lattices), ALTERNATIVE)
        laplacian = sparse.block_diag([lattice.laplacian for lattice in lattices], format="csr")
        powers = sparse.eye_array(self.size), laplacian, laplacian @ laplacian
        self._powers = [sparse.coo_array(self._cholesky.values_of(power)) for power in powers]
        self._raw_bases = [lattice.basis(points) for lattice in lattices]
        self._inverse: SelectedInverse | None = None
        self.kappa = self.ratio = np.nan
        self.factorisations = 0

    def solve(self, kappa: float, ratio: float) -> Evidence:
        """Move to these parameters, redoing only what they change."""
        if kappa != self.kappa:
            self.kappa, self.ratio = kappa, np.nan
            self._basis = self._normalised(self._raw_bases)[0]
            self._products = self._cross_products()
        if ratio != self.ratio:
            values = self._products.copy()
            for weight, power in zip((kappa**4, 2 * kappa**2, 1.0), self._powers, strict=True):
                values[power.coords[0]] += ratio * weight * power.data
            self._weights = self._cholesky.factor(values).solve(self._basis.T @ self.columns)
            self.ratio, self._inverse = ratio, None
            self.factorisations += 1
        gram = self.columns.T @ (self.columns - self._basis @ self._weights) / ratio
        prior = sum(lattice.logdet(kappa) for lattice in self.lattices)
        logdet = self._cholesky.logdet - prior + (len(self.columns) - self.size) * float(np.log(ratio))
        return Evidence(len(self.columns), logdet, np.linalg.cholesky(gram).T)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """c' V⁻¹ [X y] and 1 - c' V⁻¹ c, where c is a point's covariance with the data."""
        self._inverse = self._inverse or SelectedInverse(self._cholesky)
        kriged, variance = np.empty((len(points), self.columns.shape[1])), np.empty(len(points))
        for part in chunks(len(points), BYTES_PER_ENTRY * self._functions_at_a_point):
            basis, out_of_reach = self._normalised([lattice.basis(points[part]) for lattice in self.lattices])
            kriged[part] = basis @ self._weights
            variance[part] = self.ratio * self._inverse.variances(basis) + out_of_reach
        return kriged, variance

    def _normalised(self, raw_bases: list[sparse.csr_array]) -> tuple[sparse.csr_array, Floats]:
        """Scale each level to its share of the variance. Also sum the shares of levels that miss a point."""
        blocks, out_of_reach = [], np.zeros(raw_bases[0].shape[0])
        for lattice, share, raw in zip(self.lattices, self.shares, raw_bases, strict=True):
            counts = np.diff(raw.indptr)
            scale = np.sqrt(share / np.repeat(lattice.variances(raw, self.kappa), counts))
            blocks.append(sparse.csr_array((raw.data * scale, raw.indices, raw.indptr), raw.shape))
            out_of_reach += share * (counts == 0)
        return sparse.hstack(blocks, format="csr"), out_of_reach

    def _cross_products(self) -> Floats:
        """Φ'Φ, laid out as the factorisation wants it."""
        self._basis.sort_indices()
        by_row, by_column = (
            (matrix.indptr.astype(np.intp), matrix.indices.astype(np.uint32), matrix.data)
            for matrix in (self._basis, self._basis.tocsc())
        )
        bounds = np.searchsorted(self._cholesky.columns, np.arange(self.size + 1))
        found = np.empty(len(self._cholesky.rows))
        run_blocks(_products, self.size, 512, *by_row, *by_column, bounds, self._cholesky.rows, found)
        return found


@kernel
def _products(
    start: int,
    stop: int,
    row_bounds: Any,
    row_functions: Any,
    row_values: Floats,
    column_bounds: Any,
    column_points: Any,
    column_values: Floats,
    bounds: Any,
    pattern: Any,
    found: Floats,
) -> None:
    """Columns `start` to `stop` of the lower triangle of Φ'Φ, at the rows that `pattern` lists."""
    sums = np.zeros(len(bounds))
    for column in range(start, stop):
        for entry in range(column_bounds[column], column_bounds[column + 1]):
            point, value = column_points[entry], column_values[entry]
            for other in range(row_bounds[point + 1] - 1, row_bounds[point] - 1, -1):
                function = row_functions[np.uintp(other)]
                if function < column:
                    break
                sums[function] += value * row_values[np.uintp(other)]
        for entry in range(bounds[column], bounds[column + 1]):
            found[entry] = sums[pattern[entry]]
            sums[pattern[entry]] = 0.0
