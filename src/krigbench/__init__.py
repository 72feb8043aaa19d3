"""Kriging for large spatial data.

>>> import krigbench
>>> model = krigbench.method("vecchia", neighbors=25).fit(coords, values)  # doctest: +SKIP
>>> model.predict(new_coords).interval(0.95)  # doctest: +SKIP
"""

import importlib
import sys
from typing import Any

from krigbench import aliases, blas_idling, views  # noqa: F401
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
from krigbench.registry import load, method, method_names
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
    "fill",
    "limit_threads",
    "load",
    "method",
    "method_names",
    "variogram",
    "warn_if_on_bound",
]
# These bring pandas, xarray or scikit-learn, so each is loaded when it is first asked for.
_TOOLS = {"fill": "rasters", "variogram": "variograms"}


def __getattr__(name: str) -> Any:
    if name in _TOOLS:
        return views.tool(_TOOLS[name], name)
    if name == "sklearn":
        return importlib.import_module(f"{__name__}.sklearn")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
