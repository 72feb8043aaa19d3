"""Whether intervals hold as often as they claim, at every level and not only at 95%."""

from collections.abc import Mapping, Sequence

import pandas as pd

from krigbench.arrays import Floats
from krigbench.evaluation.scores import check_predictions, covered
from krigbench.prediction import Prediction

LEVELS = (*(step / 20 for step in range(1, 20)), 0.99)


def coverage(
    truth: Floats, predictions: Mapping[str, Prediction], levels: Sequence[float] = LEVELS
) -> pd.DataFrame:
    """Columns `name, level, coverage`, of central intervals. A name with no `sd` has no rows."""
    check_predictions(truth, predictions)
    rows = [
        (name, level, covered(truth, prediction, level).mean())
        for name, prediction in predictions.items()
        if prediction.sd is not None
        for level in levels
    ]
    return pd.DataFrame(rows, columns=["name", "level", "coverage"])


def miscalibration(curves: pd.DataFrame) -> "pd.Series[float]":
    """For each name in a table of `coverage`, the mean distance from the level. The best comes first."""
    return (curves["coverage"] - curves["level"]).abs().groupby(curves["name"]).mean().sort_values()
