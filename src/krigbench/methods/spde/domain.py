"""The mesh for a dataset, and where sites fall on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame
from krigbench.memory import require_memory
from krigbench.methods.spde import mesh_vertices
from krigbench.methods.spde.mesh import Mesh
from krigbench.methods.spde.settings import SpdeSettings
from krigbench.numerics.neighbors.spacing import grid_step
from krigbench.training import Sites, Training, first_of_each_place

CUTOFF_SHARE = 0.4
BYTES_PER_VERTEX = 5000


@dataclass(frozen=True)
class Domain:
    """A mesh over the plane, over the whole sphere, or over a region of the sphere.

    A region is triangulated in a map projection, and its vertices are lifted back to the sphere.
    Except on the whole sphere, the mesh is fine within `box` and coarsens for `border` beyond it.
    """

    mesh: Mesh
    frame: SphereFrame | None
    data_spacing: float
    spacing: float
    box: Floats | None = None
    border: float = 0.0

    @classmethod
    def around(cls, data: Training, settings: SpdeSettings) -> Self:
        places = _chart(data)[first_of_each_place(data.coords)]
        sides, whole_sphere = np.ptp(places, axis=0), places.shape[1] == 3
        area = 4 * np.pi * EARTH_RADIUS_KM**2 if whole_sphere else sides.prod()
        length = np.sqrt(area) if whole_sphere else sides.max()
        typical = grid_step(places)
        spacing = settings.spacing or mesh_vertices.lattice_spacing(typical, len(places), area, length)
        cutoff = settings.cutoff
        if cutoff is None:
            cutoff = (
                0.0 if settings.nugget == 0 else CUTOFF_SHARE * (settings.spacing or min(typical, spacing))
            )
        kept = mesh_vertices.thin(places, cutoff)
        kept = mesh_vertices.add_halos(kept, max(typical, cutoff / CUTOFF_SHARE), spacing)
        count = max(area / spacing**2, 10 * length / spacing, len(kept))
        require_memory(
            BYTES_PER_VERTEX * count, "the mesh of spde", "give a larger spacing, or use 'vecchia'"
        )
        if whole_sphere:
            lattice = mesh_vertices.sphere_lattice(EARTH_RADIUS_KM, spacing)
            mesh = Mesh.through(mesh_vertices.fill_gaps(kept, lattice, spacing))
            return cls(mesh, data.frame, typical, spacing)
        both = np.vstack([places, kept])
        box = np.array([both.min(axis=0), both.max(axis=0)])
        border = max(settings.extension * float(np.linalg.norm(sides)), spacing)
        if data.on_sphere:
            # The corners of the mesh must stay well short of the antipode.
            border = min(border, np.pi / 2 * EARTH_RADIUS_KM - np.abs(box).max())
        inner = mesh_vertices.fill_gaps(kept, mesh_vertices.box_lattice(box[0], box[1], spacing), spacing)
        outer = mesh_vertices.outer_rings(box[0], box[1], spacing, border)
        mesh = Mesh.through(np.vstack([inner, outer]), box, spacing)
        return cls(mesh, data.frame, typical, spacing, box, border)

    @cached_property
    def points(self) -> Floats:
        """The vertices in the metric of `Sites.points`."""
        if self.frame is None or self.box is None:
            return self.mesh.vertices
        angle = np.linalg.norm(self.mesh.vertices, axis=1, keepdims=True) / EARTH_RADIUS_KM
        local = np.hstack([self.mesh.vertices * np.sinc(angle / np.pi), EARTH_RADIUS_KM * np.cos(angle)])
        return local @ self.frame.east_north_up(np.array([[0.0, 0.0], [90.0, 0.0], [0.0, 90.0]])).T

    def northing(self, points: Floats) -> Floats:
        """The sine of latitude; on the plane, y scaled to [-1, 1] over the data and level beyond them."""
        if self.frame is not None or self.box is None:
            return points[:, 2] / EARTH_RADIUS_KM
        south, north = self.box[:, 1]
        return np.clip((2 * points[:, 1] - south - north) / max(north - south, self.spacing), -1, 1)

    def locate(self, sites: Sites, reach: float = 0.0) -> tuple[Ints, Floats, Floats]:
        """Corners and weights of each site, moved if need be to within `reach` of the box, and how far."""
        wanted = places = _chart(sites)
        if self.box is not None:
            reach = min(reach, self.border / 2)
            places = np.clip(wanted, self.box[0] - reach, self.box[1] + reach)
        return *self.mesh.locate(places), np.linalg.norm(wanted - places, axis=1)


def _chart(sites: Sites) -> Floats:
    return sites.frame.project(sites.coords) if sites.frame and sites.frame.regional else sites.points
