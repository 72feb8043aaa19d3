"""Stores a picture in 256 colours, at a third of the size, since published figures live in git."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.colors import Colormap, to_rgb
from PIL import Image

SCALE_COLOURS, GREYS = 192, 18
# How far a pixel may be from a reserved colour, in steps of red, green and blue.
NEAR = 12


def with_palette(picture: Image.Image, scales: Sequence[Colormap], exact: Iterable[str]) -> Image.Image:
    """Most of the palette is reserved for the colour `scales`, which an automatic one leaves in bands."""
    steps = np.linspace(0, 1, SCALE_COLOURS // max(len(scales), 2))
    greys = np.linspace(0, 1, GREYS)[:, None].repeat(3, axis=1)
    named = np.array([to_rgb(colour) for colour in exact])
    palette = np.rint(255 * np.vstack([greys, named, *(scale(steps)[:, :3] for scale in scales)]))
    codes = np.asarray(picture.convert("RGBX")).view("<u4")[..., 0] & 0xFFFFFF
    index = np.zeros(2**24, np.uint8)
    index[codes] = 1
    present = np.flatnonzero(index)
    colours = np.column_stack([present & 255, present >> 8 & 255, present >> 16])
    far = colours[np.linalg.norm(colours - palette[_nearest(colours, palette)], axis=1) > NEAR]
    if len(far):
        others = Image.fromarray(far[None].astype(np.uint8)).quantize(
            256 - len(palette), Image.Quantize.FASTOCTREE
        )
        palette = np.vstack([palette, np.reshape(others.getpalette() or [], (-1, 3))])[:256]
    index[present] = _nearest(colours, palette)
    stored = Image.fromarray(index[codes])
    stored.putpalette(palette.astype(np.uint8).tobytes())
    return stored


def _nearest(colours: np.ndarray, palette: np.ndarray) -> np.ndarray:
    half_squares = np.sum(palette**2, axis=1) / 2
    chunks = np.array_split(colours, len(colours) // 4096 + 1)
    return np.concatenate([(chunk @ palette.T - half_squares).argmax(axis=1) for chunk in chunks])
