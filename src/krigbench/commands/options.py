"""Options that several commands share. Typer takes each flag's name from the parameter that has the type."""

from pathlib import Path
from typing import Annotated, Any

import typer

from krigbench.errors import InputError
from krigbench.formats.layout import Layout


def option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


DataFile = Annotated[
    Path,
    typer.Argument(help="Observations: a table, a workbook, a file of points or a raster.", metavar="DATA"),
]
X = Annotated[str | None, option("Column of x or longitude. Usual names are recognised.", "COLUMN", "--x")]
Y = Annotated[str | None, option("Column of y or latitude.", "COLUMN", "--y")]
Value = Annotated[str | None, option("Column, band or variable to predict.", "COLUMN", "--value")]
Covariates = Annotated[
    list[str] | None,
    option("For the mean: columns, or rasters as NAME=FILE, separated by commas.", "NAMES", "--covariates"),
]
Classes = Annotated[
    list[str] | None, option("Covariates whose numbers are codes of classes.", "NAMES", "--classes")
]
BelowLimit = Annotated[
    str | None, option("Take <10 as 10/2, as 10/sqrt(2) or as 10.", "half|sqrt2|limit", "--below-limit")
]
At = Annotated[Path | None, option("Sites: a table's rows, or a raster's cells.", "FILE", "--at")]
AtCrs = Annotated[
    str | None, option("Reference system of the sites, if their file has none.", "CRS", "--at-crs")
]
Step = Annotated[float | None, option("Sites: cells of this side, over the data.", "STEP", "--grid")]
Mask = Annotated[
    Path | None, option("Keep the sites in these polygons, or where this raster is not 0.", "FILE", "--mask")
]
Missing = Annotated[
    list[str] | None, option("A code for a missing value, such as -9999. Repeatable.", "CODE", "--missing")
]
Geometry = Annotated[
    str | None,
    option("Default: sphere for longitude and latitude, else plane.", "plane|sphere", "--geometry"),
]
Crs = Annotated[str | None, option("Reference system of the data, such as EPSG:28992.", "CRS", "--crs")]
Select = Annotated[
    list[str] | None,
    option("Only these rows or layers, such as date=2020-07-01. Repeatable.", "NAME=VALUE", "--select"),
]
Decimal = Annotated[
    str | None, option("Decimal mark, where a text file leaves it in doubt.", "point|comma", "--decimal")
]
Encoding = Annotated[str | None, option("Encoding of text files, such as cp1251.", "NAME", "--encoding")]
Transform = Annotated[
    str | None,
    option("Model a power of the values. auto chooses by itself.", "none|log|sqrt|boxcox", "--transform"),
]
Set = Annotated[
    list[str] | None,
    option("A setting of the method, such as neighbors=30. Repeatable.", "NAME=VALUE", "--set"),
]
Threads = Annotated[int | None, option("Most threads to use. Default: every core.", "N", "--threads")]


def layout_of(**flags: Any) -> Layout:
    """The `Layout` that the flags of the same names describe, as Typer passes them."""
    flags |= {key: items_of(flags.get(key)) for key in ("covariates", "classes")}
    flags["select"] = pairs_of(flags.get("select"), "--select")
    try:
        return Layout.parse({name: given for name, given in flags.items() if given is not None}, "")
    except InputError as error:
        key, colon, problem = str(error).removeprefix(": ").partition(":")
        raise InputError(f"--{key.replace('_', '-')}{colon}{problem}") from None


def items_of(given: list[str] | None) -> list[str]:
    """Of an option that may be repeated, or list its items with commas."""
    return [item.strip() for items in given or () for item in items.split(",") if item.strip()]


def pairs_of(given: list[str] | None, flag: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or ():
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE; got {pair!r}")
        if flag == "--select" and pairs.get(name.strip(), text.strip()) != text.strip():
            raise InputError(f"--select gives {name.strip()!r} two values; keep one, or use --by")
        pairs[name.strip()] = text.strip()
    return pairs


def settings_of(given: list[str] | None) -> dict[str, Any]:
    """The settings that `--set` gives. Each value is YAML, as in a study's config."""
    if not given:
        return {}
    import yaml

    settings = {}
    for name, text in pairs_of(given, "--set").items():
        try:
            settings[name] = None if text == "None" else yaml.safe_load(text)
        except yaml.YAMLError:
            raise InputError(f"--set {name}: cannot read {text!r}; write a list as [1,2]") from None
    return settings
