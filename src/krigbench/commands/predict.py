"""`krigbench predict`: its options. The work is in `predicting`, which is slower to import."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

from krigbench.commands import options
from krigbench.commands.errors import plain_errors
from krigbench.commands.options import option
from krigbench.commands.progress import notice_of_compiling
from krigbench.errors import InputError
from krigbench.threads import limit_threads, thread_count

Output = Annotated[Path, option("A .csv, .tsv, .parquet, .gpkg, .tif or .nc file.", "FILE", "--output", "-o")]
MaxDistance = Annotated[
    float | None,
    option(
        "Leave empty what is farther from any observation (km on the sphere).", "DISTANCE", "--max-distance"
    ),
]
By = Annotated[
    str | None, option("Fit each value of this column on its own, such as date.", "COLUMN", "--by")
]
MethodName = Annotated[str, option("See `krigbench methods`. Default: auto.", "NAME", "--method")]
ErrorVariance = Annotated[
    str | None, option("Column of each value's known error variance.", "COLUMN", "--error-variance")
]
Quantiles = Annotated[
    list[str] | None, option("Also write these quantiles, such as 0.1,0.9.", "LEVELS", "--quantiles")
]
Above = Annotated[
    list[str] | None, option("Also write the probability of passing these values.", "VALUES", "--above")
]
Plot = Annotated[Path | None, option("Also draw the data, mean and sd to a .png file.", "FILE", "--plot")]
Record = Annotated[
    Path | None, option("Also write all the fitted parameters to a .json file.", "FILE", "--record")
]


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A small job is mostly imports, whose objects the garbage collector would search again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _keep_arrow_from_pandas() -> None:
    """Arrow imports pandas to ask if its first array is a Series, which takes a fifth of a small job.

    Told once that there is no pandas, it looks again only when it is asked for a data frame.
    """
    import pyarrow

    def refuse(name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, finder := SimpleNamespace(find_spec=refuse))
    try:
        pyarrow.array([])
    finally:
        sys.meta_path.remove(finder)


def predict(
    data: options.DataFile,
    output: Output,
    at: options.At = None,
    at_crs: options.AtCrs = None,
    grid: options.Step = None,
    mask: options.Mask = None,
    max_distance: MaxDistance = None,
    x: options.X = None,
    y: options.Y = None,
    value: options.Value = None,
    covariates: options.Covariates = None,
    classes: options.Classes = None,
    error_variance: ErrorVariance = None,
    missing: options.Missing = None,
    below_limit: options.BelowLimit = None,
    geometry: options.Geometry = None,
    crs: options.Crs = None,
    select: options.Select = None,
    by: By = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    method: MethodName = "auto",
    transform: options.Transform = None,
    set_: options.Set = None,
    quantiles: Quantiles = None,
    above: Above = None,
    plot: Plot = None,
    record: Record = None,
    threads: options.Threads = None,
) -> None:
    """Predict from your own data, at listed sites, on a grid, or in a raster's gaps."""
    with plain_errors(), _rare_collections(), notice_of_compiling():
        _keep_arrow_from_pandas()
        from krigbench.commands.predicting import Request, predict_to_file
        from krigbench.commands.products import Products
        from krigbench.commands.solving import Task
        from krigbench.formats.where import Where

        where = Where(at, at_crs, grid, mask, max_distance)
        products = Products.of(options.items_of(quantiles), options.items_of(above))
        task = Task(method, _settings(set_, transform), products)
        layout = options.layout_of(
            x=x,
            y=y,
            value=value,
            covariates=covariates,
            classes=classes,
            error_variance=error_variance,
            missing=missing,
            below_limit=below_limit,
            geometry=geometry,
            crs=crs,
            select=select,
            decimal=decimal,
            encoding=encoding,
        )
        with limit_threads(thread_count() if threads is None else threads):
            predict_to_file(Request(data, layout, where, by, output, plot, record), task)


def _settings(given: list[str] | None, transform: str | None) -> dict[str, Any]:
    settings = options.settings_of(given)
    if doubled := sorted(settings.keys() & {"geometry", "missing", "transform"}):
        raise InputError(f"--set {doubled[0]} has an option of its own; use --{doubled[0]}")
    return settings if transform is None else settings | {"transform": transform}
