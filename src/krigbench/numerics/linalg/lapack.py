"""Cholesky factorisation and triangular solves that work in place and release the GIL.

SciPy's Python wrappers hold the GIL, so these call its LAPACK through ctypes. A C-ordered lower
triangle is what Fortran sees as an upper one.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from krigbench.arrays import Floats


def cholesky_in_place(matrix: Floats) -> None:
    """Overwrite the lower triangle with its Cholesky factor. The upper one is neither read nor written."""
    status = ctypes.c_int()
    call("lapack", "dpotrf", b"U", len(matrix), _transposed(matrix, len(matrix)), ctypes.byref(status))
    if status.value:
        raise np.linalg.LinAlgError(f"the covariance is not positive definite at row {status.value}")


def solve_in_place(factor: Floats, rows: Floats, *, transposed: bool = False) -> Floats:
    """Overwrite each row b of `rows` with L⁻¹b, or with L⁻ᵀb if `transposed`, and return `rows`."""
    form, size = (b"L", b"U", b"N" if transposed else b"T", b"N"), len(factor)
    call("blas", "dtrsm", *form, size, len(rows), 1.0, _transposed(factor, size), _transposed(rows, size))
    return rows


def _transposed(matrix: Floats, columns: int) -> Floats:
    # LAPACK would read or write past the end of anything else.
    if matrix.dtype != np.float64 or not matrix.flags.carray or matrix.shape[1:] != (columns,):
        raise ValueError(f"expected a writable C-ordered float64 matrix with {columns} columns")
    return matrix.T


def call(library: str, name: str, *arguments: Any) -> None:
    """Fortran takes everything by address, and follows each matrix with the distance between its columns."""
    passed: list[Any] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if argument.size == 0:
                return
            rows, columns = argument.shape
            leading = argument.strides[1] // 8 if columns > 1 else rows
            if argument.dtype != np.float64 or (rows > 1 and argument.strides[0] != 8) or leading < rows:
                raise ValueError(f"{name} needs column-major blocks of doubles")
            passed += [argument.ctypes.data, ctypes.byref(ctypes.c_int(leading))]
        elif isinstance(argument, int):
            passed.append(ctypes.byref(ctypes.c_int(argument)))
        elif isinstance(argument, float):
            passed.append(ctypes.byref(ctypes.c_double(argument)))
        else:
            passed.append(argument)
    _routine(library, name, len(passed))(*passed)


@cache
def _routine(library: str, name: str, count: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)
