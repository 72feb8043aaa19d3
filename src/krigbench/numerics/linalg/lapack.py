"""Cholesky factorisation, triangular solves and inverses that work in place and release the GIL.

SciPy's Python wrappers hold the GIL, so these call its LAPACK through ctypes. A C-ordered lower
triangle is what Fortran sees as an upper one.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

# In double precision or in single.
Reals = NDArray[Any]
# A band of so many rows is transposed within the cache.
MIRRORED_ROWS = 64


def cholesky_in_place(matrix: Reals) -> None:
    """Overwrite the lower triangle with its Cholesky factor. The upper one is neither read nor written."""
    status = ctypes.c_int()
    call(
        "lapack",
        _named("potrf", matrix),
        b"U",
        len(matrix),
        _transposed(matrix, matrix),
        ctypes.byref(status),
    )
    if status.value:
        raise np.linalg.LinAlgError(f"the covariance is not positive definite at row {status.value}")


def solve_in_place(factor: Reals, rows: Reals, *, transposed: bool = False) -> Reals:
    """Overwrite each row b of `rows` with L⁻¹b, or with L⁻ᵀb if `transposed`, and return `rows`."""
    form = b"L", b"U", b"N" if transposed else b"T", b"N"
    blocks = _transposed(factor, factor, written=False), _transposed(rows, factor)
    call("blas", _named("trsm", factor), *form, len(factor), len(rows), 1.0, *blocks)
    return rows


def invert_factor_in_place(factor: Reals) -> None:
    """Overwrite L, in the lower triangle, with L⁻¹."""
    _invert("trtri", factor, b"U", b"N")


def invert_in_place(factor: Reals) -> None:
    """Overwrite L with both triangles of the inverse of L Lᵀ."""
    _invert("potri", factor, b"U")
    for start in range(0, len(factor), MIRRORED_ROWS):
        rows = slice(start, start + MIRRORED_ROWS)
        factor[:start, rows] = factor[rows, :start].T
        factor[rows, rows] = np.tril(factor[rows, rows]) + np.tril(factor[rows, rows], -1).T


def _invert(routine: str, factor: Reals, *form: bytes) -> None:
    status = ctypes.c_int()
    call(
        "lapack",
        _named(routine, factor),
        *form,
        len(factor),
        _transposed(factor, factor),
        ctypes.byref(status),
    )
    if status.value:
        raise np.linalg.LinAlgError(f"the factor is singular at row {status.value}")


def _named(routine: str, matrix: Reals) -> str:
    return ("s" if matrix.dtype == np.float32 else "d") + routine


def _transposed(matrix: Reals, factor: Reals, *, written: bool = True) -> Reals:
    # LAPACK would read or write past the end of anything else.
    laid_out = matrix.flags.carray if written else matrix.flags.c_contiguous and matrix.flags.aligned
    if matrix.dtype != factor.dtype or not laid_out or matrix.shape[1:] != (len(factor),):
        raise ValueError(f"expected a writable C-ordered {factor.dtype} matrix with {len(factor)} columns")
    return matrix.T


def call(library: str, name: str, *arguments: Any) -> None:
    """Fortran takes everything by address, and follows each matrix with the distance between its columns."""
    real = ctypes.c_float if name.startswith("s") else ctypes.c_double
    size, precision = ctypes.sizeof(real), np.float32 if name.startswith("s") else np.float64
    passed: list[Any] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if argument.size == 0:
                return
            rows, columns = argument.shape
            leading = argument.strides[1] // size if columns > 1 else rows
            if argument.dtype != precision or (rows > 1 and argument.strides[0] != size) or leading < rows:
                raise ValueError(f"{name} needs column-major blocks of {precision.__name__}")
            passed += [argument.ctypes.data, ctypes.byref(ctypes.c_int(leading))]
        elif isinstance(argument, int):
            passed.append(ctypes.byref(ctypes.c_int(argument)))
        elif isinstance(argument, float):
            passed.append(ctypes.byref(real(argument)))
        else:
            passed.append(argument)
    _routine(library, name, len(passed))(*passed)


@cache
def _routine(library: str, name: str, count: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)
