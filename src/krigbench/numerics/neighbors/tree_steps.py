"""What the kernels that walk a `kd_tree` share. Distances are squared."""

from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.jit import inline_kernel

LEAF_SIZE = 48
# Numba tests every signed index for counting from the end, and turns a sum of both kinds into a signed one.
unsigned: Any = np.uintp
signed: Any = np.intp


@inline_kernel
def _outside(low: float, x: float, high: float) -> float:
    nearest = x if x > low else low
    return (nearest if nearest < high else high) - x


@inline_kernel
def to_box(boxes: Floats, node: int, x: float, y: float, z: float) -> float:
    dx = _outside(boxes[node, 0], x, boxes[node, 3])
    dy = _outside(boxes[node, 1], y, boxes[node, 4])
    dz = _outside(boxes[node, 2], z, boxes[node, 5])
    return dx * dx + dy * dy + dz * dz


@inline_kernel
def to_point(points: Floats, i: int, x: float, y: float, z: float) -> float:
    dx, dy, dz = points[i, 0] - x, points[i, 1] - y, points[i, 2] - z
    return dx * dx + dy * dy + dz * dz
