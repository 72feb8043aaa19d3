"""The choices that `auto` makes about the trend."""

from copy import copy
from dataclasses import replace

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.vecchia.axes import has_compass
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.sums import Sums
from krigbench.training import Training
from krigbench.trend import Trend


def without_slope(data: Training, graph: Vecchia) -> tuple[Training, Vecchia, Ints]:
    """The same with only the intercept and the covariates, and the columns of the design that those are."""
    trend = data.trend
    others = trend.kept >= (2 if has_compass(data) else 3)
    columns = np.flatnonzero(np.r_[True, others])
    names = tuple(trend.names[column] for column in columns)
    level = Trend(names, trend.kept[others], trend.centre[others], trend.scale[others])
    data, graph = replace(data, design=data.design[:, columns], trend=level), copy(graph)
    graph.columns = np.column_stack([data.design, data.residuals])
    return data, graph, columns


def with_least_squares(sums: Sums, columns: Floats) -> Sums:
    """`sums` whose trend is the least-squares one of `columns`, which are the design and the values.

    The likelihood learns a covariate's effect from close neighbours. Far from the data, its effect over long
    distances may matter more, and least squares is nearer to that.
    """
    coefficients = np.linalg.lstsq(columns[:, :-1], columns[:, -1], rcond=None)[0]
    products = sums.products.copy()
    products[0, :-1, -1] = products[0, :-1, :-1] @ coefficients
    return replace(sums, products=products)
