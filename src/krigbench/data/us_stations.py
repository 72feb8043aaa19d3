"""NCAR's monthly temperatures at US weather stations."""

from pathlib import Path

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError

APRIL_TENTHS, APRIL_FLAG, OBSERVED = slice(23, 28), 73, "0"


def read_april_1990(stations: Path, highs: Path, lows: Path) -> Floats:
    """Longitude, latitude, elevation and mean temperature of the stations that observed both extremes."""
    listed, *months = (path.read_text(encoding="ascii").splitlines() for path in (stations, highs, lows))
    rows = []
    for station, *extremes in zip(listed[1:], *months, strict=True):
        name, elevation, longitude, latitude = station.split()
        if any(line.split()[0] != name for line in extremes):
            raise InputError(f"the temperature files do not list station {name} where {stations} does")
        if all(line[APRIL_FLAG] == OBSERVED for line in extremes):
            temperature = sum(int(line[APRIL_TENTHS]) for line in extremes) / 20
            rows.append([float(longitude), float(latitude), float(elevation), temperature])
    return np.array(rows)
