"""Products with the latent grid's correlation matrix, which are nearly all of Kryging's work.

A Toeplitz matrix of size n is a corner of a skew-circulant of size 2n, which multiplies polynomials modulo
x^2n + 1. A real polynomial is fixed by its remainder modulo x^n - i, so a complex transform of length n
serves, and none of it is spent on padding. The eigenvalues are a cosine transform of the correlations.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from krigbench.arrays import Floats, Ints
from krigbench.methods.kryging.butterflies import (
    FIRST_RADIX,
    RADICES,
    VECTOR_BYTES,
    backward_pass,
    first_pass,
    forward_pass,
    last_pass,
    scale,
    transpose,
)
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.grids.fft import Shape


@dataclass(frozen=True)
class Axis:
    """The plan of a transform.

    `passes` has the radix, blocks, span and first factor of each pass but the first. `frequencies` says which
    term of the cosine transform belongs to each place of the result.
    """

    passes: Ints
    factors: Floats
    frequencies: Ints

    def __len__(self) -> int:
        return len(self.frequencies)


@lru_cache(maxsize=16)
def plan(count: int, precision: Any) -> Axis:
    """The shortest transform that serves `count` cells."""
    length = FIRST_RADIX * fft.next_fast_len(-(-count // FIRST_RADIX), real=True)
    # Each block is a remainder modulo x^span - exp(2πi turn).
    turns, span, radix = np.array([0.25]), length, FIRST_RADIX
    passes, factors = [], np.empty(0, complex)
    while span > 1:
        span //= radix
        passes.append((radix, len(turns), span, 2 * len(factors)))
        factors = np.append(factors, np.exp(2j * np.pi / radix * np.outer(turns, np.arange(1, radix))))
        turns = ((turns[:, None] + np.arange(radix)) / radix).ravel()
        radix = next((each for each in RADICES if span % each == 0), 1)
    frequencies = (2 * length * np.minimum(turns, 1 - turns)).astype(np.intp)
    return Axis(np.array(passes)[1:], factors.view(np.float64).astype(precision), frequencies)


class Strips:
    """How an image lies in memory: padded, and in strips as wide as a vector, each of which is contiguous."""

    def __init__(self, shape: Shape, precision: Any) -> None:
        self.precision, self.lanes = precision, VECTOR_BYTES // np.dtype(precision).itemsize
        self.across, self.up = (plan(count, precision) for count in shape)
        self.size = len(self.across) * self.lanes * -(-len(self.up) // self.lanes)
        strip, lane = np.divmod(np.arange(shape[1]), self.lanes)
        # The place of each cell of the flattened image.
        self.places = (self.lanes * (strip * len(self.across) + np.arange(shape[0])[:, None]) + lane).ravel()

    def lay_out(self, image: Floats) -> Floats:
        strips = np.zeros(self.size, self.precision)
        strips[self.places] = image
        return strips


class Toeplitz:
    """The symmetric matrix whose entry for cells i and j apart along the axes is `table[i, j]`."""

    def __init__(self, table: Floats, strips: Strips) -> None:
        self.strips = strips
        across, up = strips.across, strips.up
        spectrum = fft.dctn(table / (len(across) * len(up)), 3, (len(across), len(up)), overwrite_x=True)
        # After the first axis, real and imaginary parts are transformed as rows of their own.
        rows = np.repeat(across.frequencies, 2).reshape(-1, strips.lanes)
        ordered = spectrum.astype(strips.precision, copy=False)[:, up.frequencies][rows]
        self.spectrum = np.ascontiguousarray(ordered.transpose(0, 2, 1)).reshape(len(rows), -1)

    def __call__(self, image: Floats) -> Floats:
        """The product with an image in strips, whose padding must be zero. That of the result is not."""
        across, up = self.strips.across, self.strips.up
        strips = image.reshape(-1, len(across) * self.strips.lanes)
        return _product(strips, self.spectrum, across.passes, across.factors, up.passes, up.factors).ravel()


@kernel
def _forward(work: Floats, real: Floats, stride: np.intp, count: int, passes: Ints, factors: Floats) -> None:
    first_pass(work, real, stride, count // FIRST_RADIX, factors)
    for i in range(len(passes)):
        forward_pass(work, passes[i, 0], passes[i, 1], passes[i, 2], factors, passes[i, 3])


@kernel
def _backward(work: Floats, real: Floats, stride: np.intp, count: int, passes: Ints, factors: Floats) -> None:
    for i in range(len(passes) - 1, -1, -1):
        backward_pass(work, passes[i, 0], passes[i, 1], passes[i, 2], factors, passes[i, 3])
    last_pass(work, real, stride, count // FIRST_RADIX, factors)


@kernel
def _product(
    image: Floats, spectrum: Floats, passes: Ints, factors: Floats, up_passes: Ints, up_factors: Floats
) -> Floats:
    lanes = VECTOR_BYTES // image.itemsize
    strips, across, up = len(image), image.shape[1] // lanes, spectrum.shape[1] // lanes
    # As literals, the strides would each compile a transform of their own.
    packed, in_place = np.intp(1), np.intp(2)
    half = np.empty((strips, 2 * across * lanes), image.dtype)
    rows = np.empty((1, 2 * strips * lanes * lanes), image.dtype)[0]
    product = np.empty(image.shape, image.dtype)
    for strip in range(strips):
        _forward(half[strip], image[strip], packed, across, passes, factors)
    for band in range(len(spectrum)):
        for strip in range(strips):
            transpose(half, 2 * across * strip + lanes * band, 1, rows, 2 * lanes * strip, 2)
        _forward(rows, rows, in_place, up, up_passes, up_factors)
        scale(rows, spectrum[band], up)
        _backward(rows, rows, in_place, up, up_passes, up_factors)
        for strip in range(strips):
            transpose(rows, 2 * lanes * strip, 2, half, 2 * across * strip + lanes * band, 1)
    for strip in range(strips):
        _backward(half[strip], product[strip], packed, across, passes, factors)
    return product
