"""Settings, blocks, estimation and prediction."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator
from scipy.linalg.lapack import dtpttr, dtrttp
from scipy.spatial.distance import cdist

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.errors import UnsuitableDataError
from krigbench.methods.partition.frame import Frame, Inverse
from krigbench.numerics.bases.radial import bisquare
from krigbench.numerics.estimation.dense_fit import (
    LEAST_RATIO,
    MOST_RATIO,
    Search,
    maximum_likelihood,
    warn_if_no_structure,
)
from krigbench.numerics.estimation.dense_guide import widest_axis
from krigbench.numerics.linalg.dense import (
    Evidence,
    Factor,
    add_trend,
    correlation,
    krige,
)
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.threads import parallel_map, thread_count
from krigbench.training import Sites, Training
from krigbench.trend import Trend

# A gain of 0.02 in log-likelihood is a move of a fifth of a standard error.
LIKELIHOOD_TOLERANCE = 0.02
# Factors that fit in this are kept for prediction. Larger ones are made again.
KEPT_BYTES = 3e9
# A point this near an edge, as a share of the block, is put beyond it in any units.
EDGE = 1e-7

Share = Annotated[float, Field(ge=0, le=1)]


class PartitionSettings(CovarianceSettings):
    blocks: tuple[PositiveInt, PositiveInt] | None = Field(
        None,
        description="Blocks of equal area along x and y. `None` halves the data until `block_size` is met.",
    )
    block_size: int = Field(1500, ge=10, description="The most points in a block, unless `blocks` is given.")
    basis: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = Field(
        None,
        description="Shared bisquares along x and y; (0, 0) for none. `None` takes up to 4 a side, "
        "and fewer than there are blocks.",
    )
    basis_radius: float | None = Field(
        None, gt=0, description="Radius of the bisquares. `None` takes 1.5 times their wider spacing."
    )
    nugget_share: tuple[Share, Share] | None = Field(
        None, description="Bounds on nugget / (variance + nugget). Equal bounds fix it."
    )
    trend_uncertainty: bool = Field(
        True, description="Whether `sd` includes the uncertainty of the trend and bisquare coefficients."
    )

    @model_validator(mode="after")
    def _shares_are_usable(self) -> Self:
        if self.nugget_share is not None:
            if self.nugget is not None:
                raise ValueError("give nugget or nugget_share, not both")
            lower, upper = self.nugget_share
            if lower > upper or upper == 0 or lower == 1:
                raise ValueError("nugget_share must be (lower, upper), and allow a share between 0 and 1")
        return self


class Partition(Method[PartitionSettings]):
    """Exact kriging in independent blocks that share a trend, a few bisquares and a covariance."""

    title = "Partition"

    def _fit(self, data: Training) -> dict[str, Any]:
        self._corner, self._sides = data.points.min(axis=0), np.ptp(data.points, axis=0)
        self._rows = _rows_by_label(self.block_of(data.points))
        sizes = np.array([len(rows) for rows in self._rows.values()])
        memory.require_memory(
            12.0 * np.sum(np.sort(sizes)[-thread_count() :] ** 2),
            f"a block of {sizes.max():,} points",
            "use more blocks, or 'vecchia'",
        )
        self._place_basis(len(sizes))
        regressors = self._regressors_at(data)
        bisquares = [f"bisquare {index}" for index in range(len(self.centres))]
        self._mean = Trend.of(regressors, [*data.trend.names[1:], *bisquares])
        if len(self.centres) and len(self._mean.names) >= len(data):
            raise UnsuitableDataError(
                f"{len(data)} points cannot fix {len(self.centres)} bisquares and a trend; "
                "use a smaller basis"
            )
        columns = np.column_stack([self._mean.design(regressors), data.residuals])
        # Largest first, so that the threads finish together.
        labels = sorted(self._rows, key=lambda label: -len(self._rows[label]))
        blocks = {label: (data.points[self._rows[label]], columns[self._rows[label]]) for label in labels}
        self._blocks = blocks
        self._frame_of_blocks = frame = Frame.of({label: blocks[label][0] for label in labels}, self.block_of)
        self._cells = (
            {label: frame.cells(label, blocks[label][0]) for label in frame.corners} if frame else {}
        )
        unframed = sum(len(self._rows[label]) ** 2 for label in labels if label not in self._cells)
        keep = 4.0 * unframed <= min(KEPT_BYTES, memory.machine_bytes() / 4)
        self._completed: dict[int, Floats] = {}
        self._packed: dict[int, tuple[Floats, Floats]] = {}

        def dense(range_: float, ratio: float) -> Evidence:
            def factorise(label: int) -> Evidence:
                if self._inverse and label in self._cells:
                    evidence, self._completed[label] = self._inverse.complete(
                        self._cells[label], blocks[label][1]
                    )
                    return evidence
                factor = Factor(*blocks[label], range_, ratio)
                if keep:
                    self._packed[label] = dtrttp(factor.lower.T)[0], factor.whitened
                return factor.evidence

            self._packed.clear()
            self._inverse: Inverse | None = None
            if frame:
                self._inverse = Inverse(frame, range_, ratio)
            return Evidence.joint(parallel_map(factorise, labels))

        search = Search(data, self.settings, self._ratio_bounds())
        self.estimate = maximum_likelihood(search, list(blocks.values()), dense, LIKELIHOOD_TOLERANCE)
        if search.free:
            warn_if_no_structure(self.estimate, data)
        fitted = self._mean.coefficients(self.estimate.evidence.coefficients)
        shift = np.array([fitted[name] for name in data.trend.names])
        return self.estimate.report() | {
            "coefficients": data.trend.coefficients(data.ols_coefficients + shift),
            "basis_coefficients": [fitted.get(name, 0.0) for name in bisquares],
            "blocks": len(sizes),
            "largest_block": int(sizes.max()),
        }

    def _predict(self, sites: Sites) -> Prediction:
        estimate, evidence = self.estimate, self.estimate.evidence
        beta, beta_root = evidence.coefficients, evidence.coefficient_root
        mean, share = np.empty((2, len(sites)))

        def predict_block(block: tuple[int, Ints]) -> None:
            label, members = block
            for rows, kriged, explained in self._krige(label, sites.points, members):
                here = Sites(sites.coords[rows], sites.design[rows], None)
                design = self._mean.design(self._regressors_at(here))
                mean[rows], owed = add_trend(kriged, design, beta, beta_root)
                share[rows] = 1 - explained + (owed if self.settings.trend_uncertainty else 0)

        parallel_map(predict_block, _rows_by_label(self.block_of(sites.points)).items())
        mean += sites.design @ self.data.ols_coefficients
        return Prediction.gaussian(mean, estimate.variance * share, estimate.nugget)

    def _krige(self, label: int, sites: Floats, rows: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Chunks of `rows` of `sites`, each with the kriged columns and the share of variance explained."""
        width = len(self.estimate.evidence.root)
        if self._frame_of_blocks and self._inverse and label in self._cells:
            cells = self._frame_of_blocks.cells(label, sites[rows])
            in_gap = (cells >= 0) & ~np.isin(cells, self._cells[label])
            if in_gap.any():
                explained, cells = self._inverse.explained(self._cells[label]), cells[in_gap]
                yield rows[in_gap], self._completed[label][cells], explained[cells]
            rows = rows[~in_gap]
        if label not in self._blocks:
            for part in memory.chunks(len(rows), 48 * width):
                yield rows[part], np.zeros((len(rows[part]), width)), np.zeros(len(rows[part]))
        elif len(rows):
            points, factor = self._blocks[label][0], self._factor(label)
            for part in memory.chunks(len(rows), 8 * (len(points) + 6 * width)):
                yield rows[part], *krige(*factor, correlation(sites[rows[part]], points, self.estimate.range))

    def block_of(self, points: Floats) -> Ints:
        """A label for the block of each point. The outer blocks reach out without end."""
        if self.settings.blocks is None:
            return _halve(self.data.points, points, self.settings.block_size)[0]
        counts = np.array(self.settings.blocks)
        position = (points - self._corner) / np.where(self._sides > 0, self._sides, np.inf)
        cells = np.clip(np.floor(position * counts + EDGE), 0, counts - 1).astype(np.intp)
        return cells[:, 0] * counts[1] + cells[:, 1]

    def _place_basis(self, blocks: int) -> None:
        """Centre the bisquares in the cells of an even division of the bounding box."""
        default = min(4, int(np.sqrt(blocks - 1)))
        counts = self.settings.basis or [default if side > 0 else 1 for side in self._sides]
        spacing = self._sides / np.maximum(counts, 1)
        self.centres: Floats = self._corner + (np.indices(counts).reshape(2, -1).T + 0.5) * spacing
        self._radius = self.settings.basis_radius or 1.5 * spacing.max()

    def _regressors_at(self, sites: Sites) -> Floats:
        return np.column_stack(
            [sites.design[:, 1:], bisquare(cdist(sites.points, self.centres) / self._radius)]
        )

    def _ratio_bounds(self) -> tuple[float, float]:
        shares = self.settings.nugget_share or (0.0, 1.0)
        lower, upper = (max(s / max(1 - s, 1 / MOST_RATIO), LEAST_RATIO) for s in shares)
        return lower, upper

    def _factor(self, label: int) -> tuple[Floats, Floats]:
        """A block's Cholesky factor, and its whitened columns."""
        if label in self._packed:
            packed, whitened = self._packed[label]
            return dtpttr(whitened.shape[1], packed)[0].T, whitened
        factor = Factor(*self._blocks[label], self.estimate.range, self.estimate.ratio)
        return factor.lower, factor.whitened


def _rows_by_label(labels: Ints) -> dict[int, Ints]:
    order = np.argsort(labels, kind="stable")
    found, first = np.unique(labels[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, first[1:]), strict=True))


def _halve(training: Floats, points: Floats, most: int) -> tuple[Ints, int]:
    """Cut `training` across its longer side, near the median, until no part has more than `most` points.

    Returns the part that each of `points` falls in, and the number of parts.
    """
    sides = np.ptp(training, axis=0)
    labels = np.zeros(len(points), np.intp)
    if len(training) <= most or sides.max() == 0:
        return labels, 1
    axis = widest_axis(sides)
    ordered = np.sort(training[:, axis])
    # Cut only in a gap, so that a column of a grid stays in one part.
    gaps = np.flatnonzero(np.diff(ordered) > min(EDGE, 0.5 / len(ordered)) * sides[axis])
    last = gaps[np.abs(gaps + 1 - len(ordered) / 2).argmin()]
    cut = ordered[last] + 0.499 * (ordered[last + 1] - ordered[last])
    parts = 0
    for side in True, False:
        inside = (points[:, axis] <= cut) == side
        found, count = _halve(training[(training[:, axis] <= cut) == side], points[inside], most)
        labels[inside] = parts + found
        parts += count
    return labels, parts
