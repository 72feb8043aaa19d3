"""An exponential that the compiler can vectorise, which the C library's is not."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from krigbench.numerics.compiled.jit import inline_kernel

LOG2_E = 1.4426950408889634
LN_2 = 0.6931471805599453


@intrinsic
def _power_of_two(typing_context: Any, exponent: Any) -> Any:
    """2 ** exponent for a whole-numbered float, built from its bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = ir.IntType(64)
        # Adding 2^52 leaves the biased exponent in the low bits, with no conversion instruction.
        shifted = builder.fadd(arguments[0], ir.Constant(ir.DoubleType(), 2.0**52 + 1023))
        bits = builder.shl(builder.bitcast(shifted, integer), ir.Constant(integer, 52))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), generate


@inline_kernel
def fast_exp(x: float) -> float:
    """exp(x) for x <= 0, to a relative error of about 1e-14. Below -300 it gives exp(-300).

    The floor keeps products of such values clear of subnormal numbers, which are slow.
    """
    x = x if x > -300.0 else -300.0
    k = np.floor(x * LOG2_E + 0.5)
    r = x - k * LN_2
    p = 1 / 3628800 + r * (1 / 39916800)
    p = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * p)))
    p = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * p)))))
    return p * _power_of_two(k)  # type: ignore[call-arg]
