"""BLAS and LAPACK for use inside kernels, where a call from Python would cost more than the arithmetic."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

_ARGUMENT_COUNTS = {"potrf": 5, "potri": 5, "trsm": 11, "syrk": 10, "symm": 12, "gemm": 13}


def blas(dtype: Any, *names: str) -> tuple[Any, ...]:
    """What a kernel needs to call SciPy's routines, which take everything by address.

    That is room for four integers, the numbers 0, 1 and -1, the letters L, R, N and T, and the routines.
    As arguments, they leave the kernel cacheable.
    """
    routines = (_routine("s" if dtype == np.float32 else "d", name) for name in names)
    return np.zeros(4, np.int32), np.array([0, 1, -1], dtype), np.frombuffer(b"LRNT", np.uint8), *routines


@cache
def _routine(precision: str, name: str) -> Any:
    library = "lapack" if name.startswith("po") else "blas"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", precision + name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * _ARGUMENT_COUNTS[name])(address)
