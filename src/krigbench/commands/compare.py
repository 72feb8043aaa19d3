"""`krigbench compare`: its options. `comparing.py` does the work, and loads only when it is needed."""

from pathlib import Path
from typing import Annotated, Any

from krigbench.commands import options
from krigbench.commands.errors import plain_errors
from krigbench.commands.options import option
from krigbench.registry import method_names

BUDGET_SECONDS = 120.0
Output = Annotated[Path, option("Folder for the page and the ranking.", "FOLDER", "-o", "--output")]
Split = Annotated[
    str | None,
    option(
        "Shape of the folds. Default: matched to any sites, gaps for a grid with gaps, else blocks.",
        "blocks|gaps|random|matched",
        "--split",
    ),
]
Folds = Annotated[int | None, option("Number of folds. Default: 3.", "N", "--folds")]
Test = Annotated[Path | None, option("Score on this file, in place of folds.", "FILE", "--test")]
Seed = Annotated[int, option("Seed of the folds. Default: 0.", "N", "--seed")]
Methods = Annotated[
    list[str] | None, option("Methods, separated by commas. Default: all.", "NAMES", "--methods")
]
Budget = Annotated[
    float, option(f"Time for one method on one fold. Default: {BUDGET_SECONDS:g}.", "SECONDS", "--budget")
]
RankBy = Annotated[
    str, option("Score that decides the ranking. Default: rmse.", "rmse|mae|crps|int", "--rank-by")
]
Cores = Annotated[int | None, option("Most cores to use. Default: all.", "N", "--cores")]


def compare(
    data: options.DataFile,
    output: Output,
    x: options.X = None,
    y: options.Y = None,
    value: options.Value = None,
    covariates: options.Covariates = None,
    classes: options.Classes = None,
    at: options.At = None,
    at_crs: options.AtCrs = None,
    grid: options.Step = None,
    mask: options.Mask = None,
    split: Split = None,
    folds: Folds = None,
    test: Test = None,
    seed: Seed = 0,
    methods: Methods = None,
    budget: Budget = BUDGET_SECONDS,
    rank_by: RankBy = "rmse",
    cores: Cores = None,
    transform: options.Transform = None,
    geometry: options.Geometry = None,
    missing: options.Missing = None,
    below_limit: options.BelowLimit = None,
    crs: options.Crs = None,
    select: options.Select = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Rank the methods on your own data, and write one page about them."""
    # Late, since `predict` shares this command line and counts its tenths of a second.
    from krigbench.jobs import starter

    names = options.items_of(methods)
    # First of all, so that the jobs' libraries load on another core meanwhile.
    with plain_errors(), starter.serving(starter.FITTING, names or method_names()):
        from krigbench.commands.comparing import Choices, from_flags, run_comparison
        from krigbench.data.datasets import FileDataset

        columns = {"x": x, "y": y, "value": value, "covariates": covariates, "classes": classes}
        columns |= {"missing": missing, "below_limit": below_limit}
        layout = options.layout_of(
            **columns, geometry=geometry, crs=crs, select=select, decimal=decimal, encoding=encoding
        )
        division: dict[str, Any] = {"test": test and str(test), "folds": folds, "split": split, "seed": seed}
        division |= {"at": at and str(at), "at_crs": at_crs, "grid": grid, "mask": mask and str(mask)}
        dataset = from_flags(
            FileDataset, kind="file", path=str(data), transform=transform, **division, **dict(layout)
        )
        choices = from_flags(Choices, methods=names, budget=budget, rank_by=rank_by, cores=cores)
        run_comparison(dataset, choices, output)
