"""In-place BLAS on lower triangles of column-major blocks. Unlike SciPy's wrappers, it releases the GIL."""

import ctypes

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.linalg.lapack import call


def factor(matrix: Floats) -> float:
    """Overwrite the lower triangle with its Cholesky factor L, and return the log-determinant of L L'."""
    failed = ctypes.c_int()
    call("lapack", "dpotrf", b"L", len(matrix), matrix, ctypes.byref(failed))
    if failed.value:
        raise np.linalg.LinAlgError(f"pivot {failed.value} of {len(matrix)} is not positive")
    return 2 * float(np.log(matrix.diagonal()).sum())


def solve_columns(lower: Floats, block: Floats) -> None:
    """block ← L⁻¹ block."""
    call("blas", "dtrsm", b"L", b"L", b"N", b"N", *block.shape, 1.0, lower, block)


def solve_rows(lower: Floats, block: Floats) -> None:
    """block ← block L⁻ᵀ."""
    call("blas", "dtrsm", b"R", b"L", b"T", b"N", *block.shape, 1.0, lower, block)


def solve_rows_back(lower: Floats, block: Floats) -> None:
    """block ← block L⁻¹."""
    call("blas", "dtrsm", b"R", b"L", b"N", b"N", *block.shape, 1.0, lower, block)


def subtract_product(target: Floats, left: Floats, right: Floats, *, transposed: bool = False) -> None:
    """Take left right, or left right' if `transposed`, from all of `target`."""
    form = b"N", b"T" if transposed else b"N"
    call("blas", "dgemm", *form, *target.shape, left.shape[1], -1.0, left, right, 1.0, target)


def add_row_products(target: Floats, weight: float, block: Floats) -> None:
    """Add `weight` · block block' to the lower triangle of `target`."""
    call("blas", "dsyrk", b"L", b"N", *block.shape, weight, block, 1.0, target)


def add_column_products(target: Floats, weight: float, block: Floats) -> None:
    """Add `weight` · block' block to the lower triangle of `target`."""
    call("blas", "dsyrk", b"L", b"T", *block.shape[::-1], weight, block, 1.0, target)
