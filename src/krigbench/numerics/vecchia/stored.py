"""A fitted covariance and trend, under the names that they have in a saved model."""

from typing import Any

import numpy as np

from krigbench.model_file import shaped
from krigbench.numerics.vecchia.local_fields import LocalSteps
from krigbench.numerics.vecchia.matern_sum import PER_SCALE, MaternSum
from krigbench.numerics.vecchia.sums import Sums

MOST_SCALES = 3


def as_state(covariance: MaternSum, sums: Sums) -> dict[str, Any]:
    local = covariance.local
    return {
        "scales": covariance.scales,
        "nugget": covariance.nugget,
        "local": {"anchors": local.anchors, "steps": local.steps} if isinstance(local, LocalSteps) else None,
        "products": sums.products[0],
    }


def from_state(state: dict[str, Any], rows: int, width: int) -> tuple[MaternSum, Sums]:
    """For `rows` of a design with `width` columns. The sums hold only what prediction needs."""
    scales, local = shaped(state["scales"], None, PER_SCALE), None
    if len(scales) > MOST_SCALES:
        raise ValueError(f"a covariance has {len(scales)} scales")
    if state["local"] is not None:
        anchors = shaped(state["local"]["anchors"], None, 3)
        local = LocalSteps(anchors, shaped(state["local"]["steps"], len(anchors), len(scales), 3))
    products = shaped(state["products"], width + 1, width + 1)
    covariance = MaternSum(np.append(scales, float(state["nugget"])), local)
    return covariance, Sums(rows, np.zeros(1), products[None], np.empty((0, 0)))
