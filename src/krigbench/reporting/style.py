"""One look for every figure: colour-blind-safe scales, and one colour and marker per method."""

import io
import zlib
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from krigbench.atomic import atomic_path
from krigbench.reporting.palette import with_palette

VALUE_COLOURS = "viridis"
SD_COLOURS = "magma_r"
ERROR_COLOURS = "RdBu_r"
NO_DATA = "#d9d9d9"
DPI = 110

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
            "figure.dpi": DPI,
            "font.size": 9,
            "axes.titlesize": 10,
            # A fixed place for titles spares a measurement of every axis.
            "axes.titley": 1.0,
            "axes.formatter.min_exponent": 4,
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


def nothing_run() -> Figure:
    figure = Figure(figsize=(8, 1))
    figure.text(0.5, 0.3, "No method of this study was run.", ha="center")
    return figure


def save(figure: Figure, path: str | Path, label: str = "") -> None:
    """Write a PNG. `label` heads the figure, to say that its data are a demo or a stand-in."""
    if label:
        figure.suptitle(plain(label), color="#882255", fontweight="bold", fontsize=9, wrap=True)
    with atomic_path(path) as temporary:
        temporary.write_bytes(png_bytes(figure))


def png_bytes(figure: Figure, dpi: float = DPI) -> bytes:
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    drawn = (item for axes in figure.axes for item in (*axes.images, *axes.collections))
    scales = {item.get_cmap().name: item.get_cmap() for item in drawn if item.get_array() is not None}
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    content = io.BytesIO()
    with_palette(picture, list(scales.values()), [NO_DATA, *PALETTE]).save(content, format="png")
    return content.getvalue()


def alt_text(figure: Figure) -> str:
    """The titles of the panels, or failing those what their axes show."""
    panels = [axes for axes in figure.axes if axes.get_visible() and axes.get_label() != "<colorbar>"]
    texts = (
        a.get_title() or " against ".join(filter(None, (a.get_ylabel(), a.get_xlabel()))) for a in panels
    )
    return "; ".join(dict.fromkeys(filter(None, texts))) or "Figure"
