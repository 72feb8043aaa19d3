"""Cholesky factorisation and triangular solves that work in place and release the GIL.

SciPy's Python wrappers hold the GIL, so these call its LAPACK through ctypes. A C-ordered lower
triangle is what Fortran sees as an upper one.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from krigbench.arrays import Floats


def cholesky_in_place(matrix: Floats) -> None:
    """Overwrite the lower triangle with its Cholesky factor. The upper one is neither read nor written."""
    size, status = _integer(len(matrix)), ctypes.c_int()
    _routine("dpotrf", 5)(b"U", size, _address(matrix, len(matrix)), size, ctypes.byref(status))
    if status.value:
        raise np.linalg.LinAlgError(f"the covariance is not positive definite at row {status.value}")


def solve_in_place(factor: Floats, rows: Floats, *, transposed: bool = False) -> Floats:
    """Overwrite each row b of `rows` with L⁻¹b, or with L⁻ᵀb if `transposed`, and return `rows`."""
    size, one = _integer(len(factor)), ctypes.byref(ctypes.c_double(1.0))
    form = b"L", b"U", b"N" if transposed else b"T", b"N"
    triangle, right = _address(factor, len(factor)), _address(rows, len(factor))
    _routine("dtrsm", 11)(*form, size, _integer(len(rows)), one, triangle, size, right, size)
    return rows


def _integer(value: int) -> object:
    return ctypes.byref(ctypes.c_int(value))


def _address(matrix: Floats, columns: int) -> int:
    # LAPACK would read or write past the end of anything else.
    if matrix.dtype != np.float64 or not matrix.flags.carray or matrix.shape[1:] != (columns,):
        raise ValueError(f"expected a writable C-ordered float64 matrix with {columns} columns")
    return matrix.ctypes.data


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    capsule = (vars(cython_blas)["__pyx_capi__"] | vars(cython_lapack)["__pyx_capi__"])[name]
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(pointer(capsule, label(capsule)))
