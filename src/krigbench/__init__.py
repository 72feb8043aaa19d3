"""Kriging for large spatial data.

>>> import krigbench
>>> model = krigbench.method("vecchia", neighbors=25).fit(coords, values)  # doctest: +SKIP
>>> model.predict(new_coords).interval(0.95)  # doctest: +SKIP
"""

import sys

from krigbench import aliases, blas_idling  # noqa: F401
from krigbench.contract import Method
from krigbench.doubts import warn_if_on_bound
from krigbench.errors import (
    ConvergenceWarning,
    FitError,
    InputError,
    KrigbenchWarning,
    UnsuitableDataError,
)
from krigbench.prediction import Prediction
from krigbench.registry import method, method_names
from krigbench.settings import Settings
from krigbench.threads import limit_threads

__version__ = "0.1.0"

sys.meta_path.insert(0, aliases.Finder())

__all__ = [
    "ConvergenceWarning",
    "FitError",
    "InputError",
    "KrigbenchWarning",
    "Method",
    "Prediction",
    "Settings",
    "UnsuitableDataError",
    "limit_threads",
    "method",
    "method_names",
    "warn_if_on_bound",
]
