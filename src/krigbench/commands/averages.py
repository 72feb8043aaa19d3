"""Predicts the means over blocks and polygons."""

from typing import Any

import numpy as np

from krigbench.areas import mean_of_areas
from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.formats.covariates import Columns
from krigbench.formats.extents import Extents
from krigbench.prediction import LognormalPrediction, Prediction


def predict_means(
    model: Method[Any], coords: Floats, covariates: Columns | None, over: Extents
) -> Prediction:
    """The library takes a covariate as even across an area, so a raster's unevenness is put in afterwards.

    It matters under a transform, with a curved effect, and for a mix of classes.
    """
    if over.outlines is None:
        even = model.predict(coords, covariates, block=over.sides)
    else:
        even = model.predict_areas(over.outlines, covariates)
    if not (covariates and over.covariates) or over.points is None or even.sd is None:
        return even
    uneven = np.any([(each != each[:, :1]).any(axis=1) for each in over.covariates.values()], axis=0)
    if not uneven.any():
        return even
    points, size = over.points[uneven].reshape(-1, 2), over.points.shape[1]
    typical = {name: np.repeat(column[uneven], size) for name, column in covariates.items()}
    own = typical | {name: column[uneven].ravel() for name, column in over.covariates.items()}
    at_points = [model.predict(points, columns) for columns in (typical, own)]
    before, after = (each.mean.reshape(-1, size).mean(axis=1) for each in at_points)
    mean, sd = even.mean.copy(), even.sd.copy()
    if isinstance(even, LognormalPrediction):
        ratio = np.divide(after, before, out=np.ones(len(after)), where=before > 0)
        mean[uneven] *= ratio
        sd[uneven] *= ratio
    else:
        mean[uneven] += after - before
    return mean_of_areas(mean, sd, at_points[0].parts)
