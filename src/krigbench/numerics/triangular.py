"""In-place BLAS on lower triangles of column-major blocks. Unlike SciPy's wrappers, it releases the GIL."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from krigbench.arrays import Floats


def factor(matrix: Floats) -> float:
    """Overwrite the lower triangle with its Cholesky factor L, and return the log-determinant of L L'."""
    failed = ctypes.c_int()
    _call("lapack", "dpotrf", b"L", len(matrix), matrix, ctypes.byref(failed))
    if failed.value:
        raise np.linalg.LinAlgError(f"pivot {failed.value} of {len(matrix)} is not positive")
    return 2 * float(np.log(matrix.diagonal()).sum())


def solve_columns(lower: Floats, block: Floats) -> None:
    """block ← L⁻¹ block."""
    _call("blas", "dtrsm", b"L", b"L", b"N", b"N", *block.shape, 1.0, lower, block)


def solve_rows(lower: Floats, block: Floats) -> None:
    """block ← block L⁻ᵀ."""
    _call("blas", "dtrsm", b"R", b"L", b"T", b"N", *block.shape, 1.0, lower, block)


def add_row_products(target: Floats, weight: float, block: Floats) -> None:
    """Add `weight` · block block' to the lower triangle of `target`."""
    _call("blas", "dsyrk", b"L", b"N", *block.shape, weight, block, 1.0, target)


def add_column_products(target: Floats, weight: float, block: Floats) -> None:
    """Add `weight` · block' block to the lower triangle of `target`."""
    _call("blas", "dsyrk", b"L", b"T", *block.shape[::-1], weight, block, 1.0, target)


def _call(library: str, name: str, *arguments: Any) -> None:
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
