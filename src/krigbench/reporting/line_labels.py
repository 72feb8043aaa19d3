"""Writes each line's name beside it, for charts with more lines than a legend can tell apart."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.transforms import Bbox

from krigbench.arrays import Floats
from krigbench.reporting.charts import named_lines

# In points, from the nearest. A label at any but the first gets a thread to its line.
REACHES = (5, 14, 26, 40)
DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
SIZE = 7.5


def label_lines(*panels: Axes) -> None:
    """Call it last, with all the figure's panels that need names, since it settles the layout."""
    for axes in panels:
        axes.margins(0.09, 0.06)
    # An axes' figure may be a subfigure, whose own is the whole.
    panels[0].figure.figure.draw_without_rendering()
    for axes in panels:
        _label(axes)


def _label(axes: Axes) -> None:
    """Each name takes the place, about a point of its line, that covers least."""
    scale = axes.figure.dpi / 72
    lines = named_lines(axes)
    paths = [line.get_transform().transform(line.get_path().vertices) for line in lines]
    marks = [path for path, line in zip(paths, lines, strict=True) if line.get_marker() != "None"]
    points = np.vstack([np.empty((0, 2)), *marks])
    between = (_along(path, 24) for path in paths)
    strokes, frame = np.vstack([points, *between]), axes.get_window_extent()
    taken: list[Bbox] = []

    def cost(box: Bbox, reach: int) -> float:
        outside = not (frame.contains(*box.min) and frame.contains(*box.max))
        covered = box.count_overlaps(taken) + box.padded(4 * scale).count_contains(points)
        return float(1000 * outside + 100 * covered + 4 * box.count_contains(strokes) + reach)

    # A lone point has the fewest places to choose from.
    for line, path in sorted(zip(lines, paths, strict=True), key=lambda pair: len(pair[1])):
        # Pale colours are darkened to be read.
        colour = 0.75 * np.array(to_rgb(line.get_color()))
        text = axes.text(0, 0, str(line.get_label()), fontsize=SIZE)
        size = np.array(text.get_window_extent().size)
        text.remove()
        anchors = path if line.get_marker() != "None" else _along(path, 5)
        places = []
        for anchor, reach, way in product(anchors[::-1], REACHES, np.array(DIRECTIONS)):
            centre = anchor + way * (reach * scale / np.hypot(*way) + size / 2)
            places.append((Bbox([centre - size / 2, centre + size / 2]), reach, anchor))
        box, reach, anchor = min(places, key=lambda place: cost(*place[:2]))
        taken.append(box.padded(scale))
        thread = {"arrowstyle": "-", "color": colour, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 3}
        axes.annotate(
            str(line.get_label()),
            tuple(axes.transData.inverted().transform(anchor)),
            tuple((size / 2 + box.min - anchor) / scale),
            textcoords="offset points",
            arrowprops=thread if reach > REACHES[0] else None,
            annotation_clip=False,
            color=colour,
            fontsize=SIZE,
            ha="center",
            va="center",
        ).set_in_layout(False)


def _along(path: Floats, each: int) -> Floats:
    return np.linspace(path[:-1], path[1:], each, axis=1).reshape(-1, 2)
