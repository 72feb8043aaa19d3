"""One look for every figure: colour-blind-safe scales, and one colour and marker per method."""

import io
import zlib
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure
from PIL import Image

from krigbench.data.atomic import atomic_path

VALUE_COLOURS = "viridis"
SD_COLOURS = "magma_r"
ERROR_COLOURS = "RdBu_r"
NO_DATA = "#d9d9d9"

# Paul Tol's muted scheme. There are more methods than safe colours, so markers tell the rest apart.
PALETTE = ["#332288", "#CC6677", "#117733", "#DDCC77", "#88CCEE", "#882255", "#44AA99", "#999933", "#AA4499"]
MARKERS = ["o", "s", "^"]
METHOD_ORDER = [
    *("spde", "nngp", "latticekrig", "mra", "partition", "frk", "periodic_embedding", "tapering", "vecchia"),
    *("exact", "gapfill", "lagp", "metakriging", "nngp_response", "edw", "predictive_process", "spline"),
    *("kryging", "rbk"),
]
# For the methods that users add.
SPARE_MARKERS = ["D", "v", "P"]


def use_style() -> None:
    mpl.rcParams.update(
        {
            "figure.constrained_layout.use": True,
            "figure.dpi": 100,
            "font.size": 9,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=PALETTE),
            "image.cmap": VALUE_COLOURS,
            "legend.frameon": False,
        }
    )


def method_style(method: str) -> dict[str, Any]:
    """The `color` and `marker` of a method, the same in every figure. Only `auto` is black, and a star."""
    if method == "auto":
        return {"color": "#000000", "marker": "*"}
    if method in METHOD_ORDER:
        index, markers = METHOD_ORDER.index(method), MARKERS
    else:
        index, markers = zlib.crc32(method.encode()) % (len(PALETTE) * len(SPARE_MARKERS)), SPARE_MARKERS
    return {"color": PALETTE[index % len(PALETTE)], "marker": markers[index // len(PALETTE)]}


def plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: str | Path, label: str = "") -> None:
    """Write a PNG. `label` heads the figure, to say that its data are a demo or a stand-in."""
    if label:
        figure.suptitle(plain(label), color="#882255", fontweight="bold", fontsize=9, wrap=True)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    write_png(path, content.getvalue())


def write_png(path: str | Path, content: bytes) -> None:
    """Store the picture with a palette, at a third of the size, since published figures live in git."""
    picture = Image.open(io.BytesIO(content)).convert("RGB")
    with atomic_path(path) as temporary:
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(temporary, format="png")
