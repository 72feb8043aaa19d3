"""`krigbench predict`: its options. The work is in `predicting`, which is slower to import."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

import typer

from krigbench.commands import options
from krigbench.commands.errors import UsageError, plain_errors
from krigbench.commands.options import option
from krigbench.commands.progress import notice_of_compiling
from krigbench.errors import InputError
from krigbench.threads import limit_threads, thread_count

Data = Annotated[
    Path | None,
    typer.Argument(
        help="Observations: a table, a workbook, a file of points or a raster. Not with --model.",
        metavar="DATA",
        show_default=False,
    ),
]
Output = Annotated[
    Path | None, option("A .csv, .tsv, .parquet, .gpkg, .tif or .nc file.", "FILE", "--output", "-o")
]
MaxDistance = Annotated[
    float | None,
    option(
        "Leave empty what is farther from any observation (km on the sphere).", "DISTANCE", "--max-distance"
    ),
]
By = Annotated[
    str | None, option("Fit each value of this column on its own, such as date.", "COLUMN", "--by")
]
MethodName = Annotated[str | None, option("See `krigbench methods`. Default: auto.", "NAME", "--method")]
ErrorVariance = Annotated[
    str | None, option("Column of each value's known error variance.", "COLUMN", "--error-variance")
]
Quantiles = Annotated[
    list[str] | None, option("Also write these quantiles, such as 0.1,0.9.", "LEVELS", "--quantiles")
]
Above = Annotated[
    list[str] | None, option("Also write the probability of passing these values.", "VALUES", "--above")
]
Block = Annotated[
    str | None,
    option("Predict the mean over a block about each site, in the sites' units.", "DX[,DY]", "--block"),
]
Areas = Annotated[Path | None, option("Predict the mean over each of these polygons.", "FILE", "--areas")]
Draws = Annotated[int | None, option("Also write this many joint draws at the sites.", "N", "--draws")]
Diagnose = Annotated[
    Path | None, option("Draw the variogram and the residuals to a .png file.", "FILE", "--diagnose")
]
SaveModel = Annotated[
    Path | None, option("Save the fitted model, with its data, as in zinc.krig.", "FILE", "--save-model")
]
Model = Annotated[Path | None, option("Predict from this saved model, in place of DATA.", "FILE", "--model")]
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
    data: Data = None,
    output: Output = None,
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
    method: MethodName = None,
    transform: options.Transform = None,
    set_: options.Set = None,
    quantiles: Quantiles = None,
    above: Above = None,
    plot: Plot = None,
    record: Record = None,
    threads: options.Threads = None,
    block: Block = None,
    areas: Areas = None,
    draws: Draws = None,
    diagnose: Diagnose = None,
    save_model: SaveModel = None,
    model: Model = None,
) -> None:
    """Predict from your own data, at listed sites, on a grid, over areas, or in a raster's gaps."""
    if (source := model or data) is None:
        raise UsageError("Missing argument 'DATA', or else --model.")
    if output is None:
        given = (at, at_crs, grid, areas, block, mask, max_distance, quantiles or None, above or None, draws)
        # A run may only fit, to save the model or to look at it.
        if not (save_model or diagnose) or plot or any(each is not None for each in given):
            raise UsageError("Missing option '--output' / '-o'.")
    with plain_errors(), _rare_collections(), notice_of_compiling():
        settings = _settings(set_, transform)
        if model is not None:
            fitting = {"--value": value, "--error-variance": error_variance, "--below-limit": below_limit}
            fitting |= {"--geometry": geometry, "--by": by, "--method": method, "--transform": transform}
            _check_beside_model(data, fitting | {"--save-model": save_model}, settings, draws)
        _keep_arrow_from_pandas()
        from krigbench.commands.predicting import predict_to_file
        from krigbench.commands.products import Products, block_of
        from krigbench.commands.request import Request
        from krigbench.commands.solving import Task
        from krigbench.formats.where import Where

        where = Where(at, at_crs, grid, mask, max_distance, areas=areas, block=block_of(block))
        products = Products.of(options.items_of(quantiles), options.items_of(above), draws)
        task = Task("auto" if method is None else method, settings, products)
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
        request = Request(
            source, model is not None, layout, where, by, output, plot, record, diagnose, save_model
        )
        with limit_threads(thread_count() if threads is None else threads):
            predict_to_file(request, task)


def _check_beside_model(
    data: Path | None, fitting: dict[str, Any], settings: dict[str, Any], draws: int | None
) -> None:
    if data is not None:
        raise InputError(f"--model holds its own observations; leave out {data}, or predict at it with --at")
    flags = [flag for flag, given in fitting.items() if given is not None]
    flags += [f"--set {name}" for name in settings if name != "seed" or draws is None]
    if flags:
        raise InputError(
            f"{flags[0]} is for a fit, and --model is fitted already; leave it out, or fit the data anew"
        )


def _settings(given: list[str] | None, transform: str | None) -> dict[str, Any]:
    settings = options.settings_of(given)
    if doubled := sorted(settings.keys() & {"geometry", "missing", "transform"}):
        raise InputError(f"--set {doubled[0]} has an option of its own; use --{doubled[0]}")
    return settings if transform is None else settings | {"transform": transform}
