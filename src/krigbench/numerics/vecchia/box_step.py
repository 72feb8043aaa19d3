"""The maximum of a small concave quadratic within a box. SciPy's takes longer to import than a small fit."""

import numpy as np

from krigbench.arrays import Floats


def box_step(curvature: Floats, gradient: Floats, lower: Floats, upper: Floats) -> Floats:
    """By active sets, from the origin, which the box must hold (Nocedal and Wright 2006, Algorithm 16.3)."""
    step, free = np.zeros(len(gradient)), np.ones(len(gradient), bool)
    # Every round gains, so only rounding at the maximum could make it cycle.
    for _ in range(20 * len(step)):
        move = np.zeros(len(step))
        move[free] = np.linalg.solve(curvature[np.ix_(free, free)], (gradient - curvature @ step)[free])
        ahead = np.where(move > 0, upper, lower)
        share = np.divide(ahead - step, move, out=np.ones(len(step)), where=move != 0)
        blocked = share.argmin()
        step = np.clip(step + min(share[blocked], 1) * move, lower, upper)
        if share[blocked] < 1:
            step[blocked], free[blocked] = ahead[blocked], False
            continue
        slope = gradient - curvature @ step
        inward = np.abs(slope) * (~free & np.where(slope > 0, step < upper, step > lower))
        if not inward.any():
            break
        free[inward.argmax()] = True
    return step
