"""The posterior and the predictive moments of the full Gaussian process on one subset."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from krigbench.arrays import Floats, Ints
from krigbench.methods.metakriging.lattice import Lattice, explore
from krigbench.methods.metakriging.model import Conditional, Model
from krigbench.numerics.estimation.dense_guide import Guide, nearest, widest_axis
from krigbench.numerics.linalg.dense import (
    Factor,
    Precision,
    add_trend,
    axes_of,
    binary_scales,
    correlation,
    correlation_kernel,
    row_squares,
)
from krigbench.numerics.linalg.lapack import Reals, cholesky_in_place, solve_in_place
from krigbench.numerics.linalg.single import quick_factor

CACHED_ENTRIES = 2**17
SITES_PER_SOLVE = 1024
THINNING = 8
DEEPEST_TILE = 90
# Nodes whose log weights would have to change by more than this are placed again.
LARGEST_REWEIGHTING = 0.7
MOST_PLACEMENTS = 3


@dataclass(frozen=True)
class Node:
    """A quadrature node, from a dense factorisation. `solved` is R⁻¹ columns."""

    posterior: Conditional
    solved: Floats
    precision: Precision


class Subset:
    """`points` must be in random order. `columns` is the design with the residuals as a last column.

    A lattice over the guide's likelihood places up to four nodes. The dense likelihood is evaluated there,
    and its difference from the guide's reweights the nodes, the lattice and the atoms.
    If `quick`, the dense algebra is in single precision where that is harmless.
    """

    def __init__(
        self,
        points: Floats,
        columns: Floats,
        model: Model,
        neighbors: int,
        atoms: int,
        seed: int,
        quick: bool,
    ) -> None:
        self.points, self._neighbors = points, neighbors
        guide = Guide(points, columns, seed, neighbors)
        self._all_neighbors = guide.is_exact
        factorise = quick_factor if quick else Factor

        @cache
        def guided(*position: float) -> Conditional:
            range_, ratio = model.range_and_ratio(np.array(position))
            return model.condition(guide.evidence(range_, ratio), range_, ratio)

        def dense(position: Floats) -> Node:
            range_, ratio = model.range_and_ratio(position)
            factor = factorise(points, columns, range_, ratio)
            return Node(model.condition(factor.evidence, range_, ratio), factor.weights(), factor.precision)

        lattice = explore(lambda position: guided(*position).log_density, list(model.axes.values()))
        self.lattice, slope = lattice, np.zeros(len(model.axes))
        for _ in range(MOST_PLACEMENTS):
            positions, rule_weights = self.lattice.gauss_rule()
            self.nodes = [dense(position) for position in positions]
            errors = np.array([node.posterior.log_density for node in self.nodes])
            errors -= [guided(*position).log_density for position in positions]
            errors -= errors.mean()
            offsets = positions - positions.mean(axis=0)
            unforeseen, slope = errors - offsets @ slope, np.linalg.lstsq(offsets, errors, rcond=None)[0]
            self.lattice = replace(lattice, log_densities=lattice.log_densities + lattice.nodes @ slope)
            if np.abs(unforeseen).max() <= LARGEST_REWEIGHTING:
                break
        self.node_weights: Floats = softmax(np.log(rule_weights) + unforeseen)
        single = all(node.precision is np.float32 for node in self.nodes)
        self.precision: Precision = np.float32 if single else np.float64
        self.guide_error = float(np.abs(errors).max())

        # The guide's trend and variance are moved onto the dense ones by their mean gap at the nodes.
        pairs = [(node.posterior, guided(*at)) for node, at in zip(self.nodes, positions, strict=True)]
        shift = np.mean([true.beta - near.beta for true, near in pairs], axis=0)
        stretch = np.mean([true.variance / near.variance for true, near in pairs])

        def rows(positions: Floats, betas: Floats, variances: Floats) -> Floats:
            """The trend, the variance, the nugget and the range."""
            ranges, ratios = np.array([model.range_and_ratio(at) for at in positions]).T
            return np.column_stack([betas + shift, stretch * variances, stretch * variances * ratios, ranges])

        on_lattice = [guided(*position) for position in lattice.nodes]
        betas = np.array([at.beta for at in on_lattice])
        variances = np.array([at.variance for at in on_lattice])
        self.means: Floats = self.lattice.weights @ rows(lattice.nodes, betas, variances)
        if atoms:
            *drawn, self.atom_weights = _draw(self.lattice, on_lattice, atoms, np.random.default_rng(seed))
            self.atoms = rows(*drawn)

    @property
    def nugget(self) -> float:
        return float(self.node_weights @ [n.posterior.variance * n.posterior.ratio for n in self.nodes])

    def moments(self, sites: Floats, design: Floats) -> tuple[Floats, Floats]:
        """Posterior mean and variance of the field less its least-squares trend."""
        means, variances = [], []
        tiles = list(self._tiles(sites))
        for range_, group in groupby(self.nodes, key=lambda node: node.posterior.range):
            nodes = list(group)
            kriged = self._products(sites, range_, np.hstack([node.solved for node in nodes]))
            explained = self._explained(sites, tiles, range_, [node.posterior.ratio for node in nodes])
            for node, own, share in zip(nodes, np.hsplit(kriged, len(nodes)), explained, strict=True):
                mean, owed = add_trend(own, design, node.posterior.beta, node.posterior.beta_root)
                means.append(mean)
                variances.append(node.posterior.variance * np.maximum(1 - share, 0) + owed)
        mean = self.node_weights @ means
        return mean, self.node_weights @ (variances + (means - mean) ** 2)

    def _products(self, sites: Floats, range_: float, solved: Floats) -> Floats:
        """Correlations with all of the subset times `solved`, a cacheful of sites at a time."""
        step = max(8, CACHED_ENTRIES // len(self.points))
        own, buffer = axes_of(self.points), np.empty((step, len(self.points)), self.precision)
        fill, scales = correlation_kernel(self.precision), binary_scales(solved)
        weights: Reals = (solved / scales).astype(self.precision)
        products = np.empty((len(sites), solved.shape[1]))
        for start in range(0, len(sites), step):
            part = sites[start : start + step]
            fill(0, len(part), axes_of(part), own, 1 / range_, False, buffer)
            products[start : start + step] = buffer[: len(part)] @ weights
        return products * scales

    def _explained(
        self, sites: Floats, tiles: list[tuple[Ints, Ints]], range_: float, ratios: list[float]
    ) -> Floats:
        """The share of the variance that each tile's neighbours explain, at each ratio and site."""
        explained = np.empty((len(ratios), len(sites)))
        for members, neighbors in tiles:
            points = self.points[neighbors]
            among = correlation(points, points, range_, self.precision, lower=True)
            factors = [among.copy() for _ in ratios]
            for factor, ratio in zip(factors, ratios, strict=True):
                np.fill_diagonal(factor, 1 + ratio)
                cholesky_in_place(factor)
            for start in range(0, len(members), SITES_PER_SOLVE):
                rows = members[start : start + SITES_PER_SOLVE]
                cross = correlation(sites[rows], points, range_, self.precision)
                explained[:, rows] = [row_squares(solve_in_place(f, cross.copy())) for f in factors]
        return explained

    def _tiles(self, sites: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Groups of sites, each with the points that stand for the whole subset in their variance.

        A box is halved until it is small beside the reach of its nearest points, so the boxes follow the
        data and not the sites. Ever thinner samples add distant points, which matter in gaps.
        """
        everything = np.arange(len(sites))
        if self._all_neighbors:
            yield everything, np.arange(len(self.points))
            return
        # Off centre, so that no cut runs along a row of a grid.
        size = np.ptp(self.points, axis=0).max()
        middle = self.points.mean(axis=0) + size / 10 / np.pi
        boxes = [(middle, np.full(len(middle), 2 * size), everything, 0)]
        while boxes:
            centre, reach, members, depth = boxes.pop()
            gaps = cdist(centre[None], self.points, "sqeuclidean")[0]
            if np.count_nonzero(gaps < 4 * reach @ reach) < self._neighbors or depth == DEEPEST_TILE:
                near = [nearest(gaps, self._neighbors)]
                while len(gaps) > self._neighbors:
                    gaps = gaps[: len(gaps) // THINNING]
                    near.append(nearest(gaps, self._neighbors // 2))
                yield members, np.unique(np.concatenate(near))
                continue
            axis = widest_axis(reach)
            move = np.where(np.arange(len(reach)) == axis, reach / 2, 0.0)
            below = sites[members, axis] < centre[axis]
            for side, inside in (-move, members[below]), (move, members[~below]):
                if len(inside):
                    boxes.append((centre + side, reach - move, inside, depth + 1))


def _draw(
    lattice: Lattice, on_lattice: list[Conditional], count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats, Floats]:
    """Positions, trends, variances and importance weights.

    A trend and a variance are drawn at the nearest node, and moved to the mean and spread of the position.
    """
    positions, cells = lattice.draw(count, rng)
    betas, variances = map(np.array, zip(*(on_lattice[cell].draw(rng) for cell in cells), strict=True))
    means = np.array([at.beta for at in on_lattice])
    spreads = np.array([np.linalg.norm(at.beta_root, axis=1) for at in on_lattice])
    logs = np.column_stack(
        [lattice.log_densities, np.log([at.variance for at in on_lattice]), np.log(spreads)]
    )
    changes = lattice.interpolate(logs, positions) - logs[cells]
    betas = lattice.interpolate(means, positions) + (betas - means[cells]) * np.exp(changes[:, 2:])
    return positions, betas, variances * np.exp(changes[:, 1]), softmax(changes[:, 0])
