"""Sparse Cholesky factorisation by CHOLMOD (Chen et al., 2008). No other module touches cvxopt.

The cvxopt wheel brings its own serial OpenBLAS and holds the GIL, so a factorisation or a solve
uses one thread whatever the limit. It finds its own order and compiles nothing. See `multifrontal` for
a pattern that has a nested dissection.
"""

import ctypes
from typing import Any, Self

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.errors import FitError
from krigbench.errors import NotPositiveDefiniteError as NotPositiveDefiniteError
from krigbench.memory import require_memory
from krigbench.numerics.linalg.triangle import lower_entries

# CHOLMOD's codes for the systems that it solves.
_FULL, _LOWER, _UPPER = 0, 4, 5


class SparseCholesky:
    """A[order][:, order] = L L' for symmetric matrices A that share one pattern, which is analysed once.

    Only lower triangles are read. To refactor fast, lay out each term of A once with `values_of`
    and pass `factor` their weighted sum. `order` proposes an elimination order, and CHOLMOD keeps
    whichever of that and minimum degree fills less.
    """

    def __init__(
        self, pattern: Any, order: Ints | None = None, alternative: str = "use a sparser model, or 'vecchia'"
    ) -> None:
        self.size: int = pattern.shape[0]
        self.rows, self.columns, self._first_values = lower_entries(pattern)
        self._matrix = cvxopt.spmatrix(
            1.0, cvxopt.matrix(self.rows), cvxopt.matrix(self.columns), (self.size, self.size)
        )
        proposal = {} if order is None else {"p": cvxopt.matrix(np.ascontiguousarray(order, np.intp))}
        self._factor = cholmod.symbolic(self._matrix, **proposal)
        self._factored = False
        header = _header_of(self._factor, self.size)
        self.order: Ints = np.ctypeslib.as_array(header.Perm, (self.size,)).copy()
        require_memory(8.0 * (header.xsize + header.maxcsize), "the sparse Cholesky factor", alternative)

    @classmethod
    def of(cls, matrix: Any, order: Ints | None = None) -> Self:
        """Analyse and factor in one step."""
        analysed = cls(matrix, order)
        return analysed.factor(analysed._first_values)

    def values_of(self, matrix: Any) -> Floats:
        """The entries of a sparse matrix at `rows`, `columns`. It may have none outside the pattern."""
        lower = sparse.tril(matrix, format="csr")
        lower.sum_duplicates()
        values = np.asarray(lower[self.rows, self.columns], np.float64).ravel()
        if np.count_nonzero(values) != lower.count_nonzero():
            raise ValueError("the matrix has entries outside the pattern that was analysed")
        return values

    def factor(self, matrix: Any) -> Self:
        """Factor a sparse matrix, or its `values_of`, in place of the previous one."""
        values = self.values_of(matrix) if sparse.issparse(matrix) else np.ascontiguousarray(matrix, float)
        self._factored = False
        if not np.isfinite(values).all():
            raise NotPositiveDefiniteError("the sparse matrix to be factored holds NaN or infinity")
        self._matrix.V = cvxopt.matrix(values)
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError as error:
            raise NotPositiveDefiniteError(
                f"the sparse matrix is not positive definite (pivot {error.args[0] + 1} of {self.size}); "
                "try a larger nugget or a shorter range"
            ) from None
        self._factored = True
        return self

    @property
    def logdet(self) -> float:
        """The logarithm of the determinant of A."""
        self._require_factor()
        return 2 * float(np.log(np.asarray(cholmod.diag(self._factor))).sum())

    def solve(self, right: Floats) -> Floats:
        """A⁻¹ `right`, for a vector or the columns of a matrix."""
        return self._solve(right, _FULL)

    def whiten(self, right: Floats) -> Floats:
        """Z such that Z'Z = `right`' A⁻¹ `right`, for half the cost of `solve`."""
        return self._solve(right[self.order], _LOWER)

    def colour(self, noise: Floats) -> Floats:
        """Turn standard normal columns into draws with precision A."""
        draws = np.empty(noise.shape)
        draws[self.order] = self._solve(noise, _UPPER)
        return draws

    def _solve(self, right: Floats, system: int) -> Floats:
        self._require_factor()
        if right.size == 0:
            return np.zeros(right.shape)
        work = cvxopt.matrix(0.0, (self.size, right.size // self.size))
        solution = np.asarray(work)
        solution[:] = right.reshape(self.size, -1)
        cholmod.solve(self._factor, work, sys=system)
        return solution.reshape(right.shape)

    def _require_factor(self) -> None:
        if not self._factored:
            raise FitError("there is no sparse Cholesky factor: none was computed, or the last one failed")


class _FactorHeader(ctypes.Structure):
    """The leading fields of the public struct `cholmod_factor`, as they have been since CHOLMOD 2.1.

    cvxopt itself tells neither the order nor the size of a factor before it is computed.
    """

    _size, _ints, _floats = ctypes.c_size_t, ctypes.POINTER(ctypes.c_ssize_t), ctypes.POINTER(ctypes.c_double)
    _fields_ = (
        *(("n", _size), ("minor", _size), ("Perm", _ints), ("ColCount", _ints), ("IPerm", _ints)),
        *(("nzmax", _size), ("p", _ints), ("i", _ints), ("x", _floats), ("z", _floats), ("nz", _ints)),
        *(("next", _ints), ("prev", _ints), ("nsuper", _size), ("ssize", _size), ("xsize", _size)),
        *(("maxcsize", _size), ("maxesize", _size)),
        *(("super", _ints), ("pi", _ints), ("px", _ints), ("s", _ints)),
    )


def _header_of(capsule: Any, size: int) -> _FactorHeader:
    api = ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    header = _FactorHeader.from_address(address_of(capsule, name_of(capsule)))
    plausible = header.n == size and 0 < header.nsuper <= size <= header.ssize <= header.xsize
    if not (plausible and header.super[header.nsuper] == size):
        raise FitError(
            f"cvxopt {cvxopt.__version__} gave no supernodal factor in the layout of CHOLMOD 2 to 5"
        )
    return header
