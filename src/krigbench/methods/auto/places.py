"""What all of `auto`'s models share: the points, their order and neighbours, and the columns of the mean."""

from copy import copy

import numpy as np

from krigbench.arrays import Floats
from krigbench.methods.auto.trend import Effects
from krigbench.numerics.vecchia.axes import has_compass, solid_points
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.joint_kriging import knots_for
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.training import Sites, Training


class Places:
    """No ellipse serves the whole globe, so there the polar axis is drawn out by `stretch` instead.

    That makes correlations longer from west to east, as they are in the air and the sea.
    """

    def __init__(
        self,
        data: Training,
        neighbors: int,
        *,
        open_slope: bool,
        stretch: float = 1.0,
        knots: dict[int, Floats] | None = None,
    ) -> None:
        self.data, self.stretch, self.effects = (
            data,
            stretch,
            Effects(data, open_slope=open_slope, knots=knots),
        )
        self.points, self.design = self.points_of(data), self.effects.design(data)
        # The prior of a mean with no slope in space, for values of unit spread.
        self.level = np.where(self.effects.slopes, 0.0, self.effects.straight)
        searched = self.points if data.on_sphere else data.points
        self.graph = Vecchia(searched, np.empty((len(data), 0)), neighbors, "maxmin")

    def points_of(self, sites: Sites) -> Floats:
        return solid_points(sites) if has_compass(sites) else sites.points * [1, 1, self.stretch]

    def likelihood(self, columns: Floats, errors: Floats | None = None) -> Likelihood:
        graph = copy(self.graph)
        graph.columns, graph.spacing = np.ascontiguousarray(columns), self.graph.spacing
        return Likelihood(graph, self.points, errors)

    def knots(self, count: int) -> Floats:
        axes = np.array([1, 1, self.stretch])
        return knots_for(Likelihood(self.graph, self.points / axes), count) * axes
