"""`krigbench predict`: its options. The work is in `predicting`, which is slower to import."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

from krigbench.commands import options
from krigbench.commands.errors import plain_errors
from krigbench.commands.options import option
from krigbench.commands.progress import notice_of_compiling
from krigbench.errors import InputError
from krigbench.threads import limit_threads, thread_count

Output = Annotated[Path, option("A .csv, .tsv, .parquet, .tif or .nc file.", "FILE", "--output", "-o")]
At = Annotated[Path | None, option("Sites: a table's rows, or a raster's cells.", "FILE", "--at")]
Step = Annotated[float | None, option("Sites: cells of this side, over the data.", "STEP", "--grid")]
MethodName = Annotated[str, option("See `krigbench methods`. Default: auto.", "NAME", "--method")]
ErrorVariance = Annotated[
    str | None, option("Column of each value's known error variance (vecchia).", "COLUMN", "--error-variance")
]
Plot = Annotated[Path | None, option("Also draw the data, mean and sd to a .png file.", "FILE", "--plot")]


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
    at: At = None,
    grid: Step = None,
    x: options.X = None,
    y: options.Y = None,
    value: options.Value = None,
    covariates: options.Covariates = None,
    error_variance: ErrorVariance = None,
    missing: options.Missing = None,
    geometry: options.Geometry = None,
    crs: options.Crs = None,
    select: options.Select = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    method: MethodName = "auto",
    transform: options.Transform = None,
    set_: options.Set = None,
    plot: Plot = None,
    threads: options.Threads = None,
) -> None:
    """Predict from your own data, at listed sites, on a grid, or in a raster's gaps."""
    with plain_errors(), _rare_collections(), notice_of_compiling():
        _keep_arrow_from_pandas()
        from krigbench.commands.predicting import predict_to_file

        if at is not None and grid is not None:
            raise InputError("--at and --grid both give the sites; keep one")
        settings = options.settings_of(set_)
        if doubled := sorted(settings.keys() & {"geometry", "missing", "transform"}):
            raise InputError(f"--set {doubled[0]} has an option of its own; use --{doubled[0]}")
        if transform is not None:
            settings["transform"] = transform
        layout = options.layout_of(
            x=x,
            y=y,
            value=value,
            covariates=covariates,
            error_variance=error_variance,
            missing=missing,
            geometry=geometry,
            crs=crs,
            select=select,
            decimal=decimal,
            encoding=encoding,
        )
        with limit_threads(thread_count() if threads is None else threads):
            predict_to_file(data, layout, at if grid is None else grid, method, settings, output, plot)
