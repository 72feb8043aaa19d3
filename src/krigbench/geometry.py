"""Where points lie: the plane, the sphere, or a map projection of part of the sphere."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError

EARTH_RADIUS_KM = 6371.0
# Within this angle of their centre, data are a region: a projection stretches distances by 13% at most.
REGION_DEGREES = 48.0
# Tracks across the dateline, and grids that start at 20 degrees east, run on past 360.
LAST_LONGITUDE = 540.0


def check_degrees(coords: Floats) -> None:
    beyond = np.flatnonzero((np.abs(coords[:, 1]) > 90) | (np.abs(coords[:, 0]) > LAST_LONGITUDE))
    if beyond.size == 0:
        return
    longitude, latitude = coords[beyond[0]]
    if np.abs(coords[:, 0]).max() <= 90 and np.abs(coords[:, 1]).max() <= 360:
        cause = "longitude and latitude look swapped; give longitude first"
    else:
        cause = "these look like metres, not degrees; use geometry='plane'"
    raise InputError(
        f"row {beyond[0]} (longitude {longitude:g}, latitude {latitude:g}) is not on the sphere: {cause}"
    )


def unit_vectors(lonlat: Floats) -> Floats:
    longitude, latitude = np.radians(lonlat).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def lonlat_of(points: Floats) -> Floats:
    """Degrees of longitude and latitude of vectors of any length."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


@dataclass(frozen=True)
class SphereFrame:
    """The sphere turned about its axis until the data are centred on longitude 0.

    Grids, meshes and orderings built in this frame cannot depend on where the dateline falls.
    """

    longitude: float
    latitude: float
    regional: bool

    @classmethod
    def around(cls, lonlat: Floats) -> Self:
        vectors = unit_vectors(lonlat)
        centre = vectors.mean(axis=0)
        longitude, latitude = np.round(lonlat_of(centre[None])[0], 6)
        closest = np.cos(np.radians(REGION_DEGREES)) * np.linalg.norm(centre)
        return cls(float(longitude), float(latitude), bool((vectors @ centre > closest + 1e-9).all()))

    def turn(self, lonlat: Floats) -> Floats:
        """Longitudes from the centre, in [-180, 180). Each place gets one pair of coordinates."""
        # Rounded to 0.1 mm, so that 0 to 360 and -180 to 180 give the same ties.
        longitude = np.round((lonlat[:, 0] - self.longitude + 180) % 360 - 180, 9)
        longitude[longitude == 180] = -180
        longitude[np.abs(lonlat[:, 1]) == 90] = 0
        return np.column_stack([longitude, lonlat[:, 1]])

    def east_north_up(self, turned: Floats) -> Floats:
        """Components of unit vectors along the axes of the tangent plane at the centre."""
        sine, cosine = np.sin(np.radians(self.latitude)), np.cos(np.radians(self.latitude))
        return unit_vectors(turned) @ np.array([[0, -sine, cosine], [1, 0, 0], [0, cosine, sine]])

    def project(self, turned: Floats) -> Floats:
        """Azimuthal equidistant projection about the centre, in kilometres."""
        local = self.east_north_up(turned)
        angle = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
        return EARTH_RADIUS_KM * local[:, :2] / np.sinc(angle / np.pi)[:, None]
