"""The dense algebra of `small_gp`, for `LANES` designs side by side.

With K = LL' and W = L⁻¹, each derivative S of K is whitened to A = WSW'. Then the traces of K⁻¹S and of its
products are those of A and its products, which cost half as much, since A is symmetric and W triangular.
"""

from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

from krigbench.numerics.compiled.lanes import LANES, Value, at_most, exp_minus, lane_numbers, where
from krigbench.numerics.compiled.native import Traced
from krigbench.numerics.compiled.small_systems import (
    TILE,
    Tile,
    cholesky,
    dot,
    reader,
    solve_lower,
    solve_upper,
    tile_of,
    tile_products,
    triangle,
    whole_tiles,
    zero,
)
from krigbench.numerics.compiled.tracing import Array, Vectors, loop, scratch

PAIRS = list(combinations_with_replacement(range(3), 2))
_CELLS = list(product(range(TILE), repeat=2))


class PosteriorSums(NamedTuple):
    """Arrays whose last axis runs over the designs, padded to whole vectors. α is K⁻¹y."""

    reciprocals: Any  # Of the diagonal of L.
    kriging: Any  # ψ, and at the origin the mean and the share of the field's variance that is explained.
    forms: Any  # α'Sα for each parameter.
    traces: Any  # Of K⁻¹S.
    pair_forms: Any  # α'S K⁻¹S α for each of `PAIRS`.
    pair_traces: Any  # Of K⁻¹S K⁻¹S.
    bends: Any  # What the second derivatives of K add to those of the likelihood: xx, xy and yy.


@Traced
def posterior_sums(designs: Array, chosen: Array, parameters: Array, out: PosteriorSums) -> None:
    """Of the `chosen` rows of `designs`, which is (designs, n, 3): x, y and the value.

    `parameters` has a row for each of those: 1 / √θx, 1 / √θy and g.
    """
    n, batches = designs.shape[1], out.kriging.shape[1] // LANES
    work = _Work(n)
    for batch in loop(batches):
        lane = at_most(batch * LANES + lane_numbers(), chosen.shape[0] - 1)
        row, (per_x, per_y, nugget) = chosen[lane], (parameters[lane, p] for p in range(3))
        for k in loop(n):
            work.x[k], work.y[k] = designs[row, k, 0] * per_x, designs[row, k, 1] * per_y
            work.values[k], work.nuggets[k] = designs[row, k, 2], nugget
        work.factorize()
        for k in loop(n):
            out.reciprocals.vectors[k * batches + batch] = work.reciprocals[k]
        kriging = work.krige()
        (forms, pair_forms), (traces, pair_traces) = work.forms(nugget), work.traces(nugget)
        found = kriging, forms, traces, pair_forms, pair_traces, work.bends(kriging[0])
        for array, values in zip(out[1:], found, strict=True):
            for index, value in enumerate(values):
                array.vectors[index * batches + batch] = value


class _Work:
    """The steps for one batch, in the order in which they must run. Rows that only fill a tile stay zero."""

    def __init__(self, n: Value) -> None:
        self.n, room = n, whole_tiles(n)
        # An odd stride keeps the entries of a column out of each other's place in the cache.
        self.stride = room + 1
        self.x, self.y, self.values, self.nuggets, self.reciprocals, self.alpha = (
            scratch(room) for _ in range(6)
        )
        self.spare = [scratch(room) for _ in range(3)]
        self.factor, self.inverse = scratch(triangle(room)), scratch(room * self.stride)
        self.slopes = [scratch(room * self.stride) for _ in range(2)]
        self.halves = [[scratch(room) for _ in range(TILE)] for _ in range(2)]

    def factorize(self) -> None:
        """L, W, and the derivatives of K in log θx and log θy."""
        n, stride, inverse = self.n, self.stride, self.inverse
        for i in loop(n):
            row = self.factor.after(triangle(i))
            for j in loop(i + 1):
                squares = self._squares(i, j)
                row[j] = correlation = exp_minus(squares[0] + squares[1])
                for slope, square in zip(self.slopes, squares, strict=True):
                    slope[i * stride + j] = slope[j * stride + i] = correlation * square
        cholesky(self.factor, n, self.nuggets, self.reciprocals)
        for i in loop(n, whole_tiles(n)):
            self.reciprocals[i] = 0.0
            # A failed factorisation would otherwise leave NaN here for the next batch.
            for j in loop(i + 1):
                self.factor[triangle(i) + j] = 0.0
        for i in loop(0, n, TILE):
            rows = tile_of(self.factor, i)
            for j in loop(0, i + 1, TILE):
                sums = tile_products(reader(rows), self._columns(inverse, j), j, i)
                for r, c in _CELLS:
                    rest = where((i + r).equals(j + c), 1.0, 0.0) - sums[r][c]
                    for k in range(r):
                        rest = rest - rows[r][i + k] * inverse[(i + k) * stride + j + c]
                    entry = where(i + r < j + c, 0.0, rest * self.reciprocals[i + r])
                    inverse[(i + r) * stride + j + c] = entry

    def krige(self) -> list[Value]:
        n, (whitened, cross, _) = self.n, self.spare
        for k in loop(n):
            cross[k] = exp_minus(self.x[k] * self.x[k] + self.y[k] * self.y[k])
        solve_lower(self.factor, self.reciprocals, n, cross, cross)
        solve_lower(self.factor, self.reciprocals, n, self.values, whitened)
        solve_upper(self.factor, self.reciprocals, n, whitened, self.alpha)
        return [dot(whitened, whitened, n), dot(cross, whitened, n), dot(cross, cross, n)]

    def forms(self, nugget: Value) -> tuple[list[Value], list[Value]]:
        n, pushed = self.n, self.spare
        for i in loop(n):
            for p, slope in enumerate(self.slopes):
                pushed[p][i] = dot(slope.after(i * self.stride), self.alpha, n)
            pushed[2][i] = nugget * self.alpha[i]
        forms = [dot(self.alpha, each, n) for each in pushed]
        for each in pushed:
            solve_lower(self.factor, self.reciprocals, n, each, each)
        return forms, [dot(pushed[p], pushed[q], n) for p, q in PAIRS]

    def traces(self, nugget: Value) -> tuple[list[Value], list[Value]]:
        traces, pair_traces = [zero() for _ in range(3)], [zero() for _ in PAIRS]
        for i in loop(0, self.n, TILE):
            rows = self._rows(self.inverse, i)
            for slope, half in zip(self.slopes, self.halves, strict=True):
                for j in loop(0, i + 1, TILE):
                    sums = tile_products(rows, self._rows(slope, j), 0, i + TILE)
                    for r, c in _CELLS:
                        half[r][j + c] = sums[r][c]
            for j in loop(0, i + 1, TILE):
                lefts, above = (*map(reader, self.halves), rows), self._rows(self.inverse, j)
                tiles = [tile_products(left, above, 0, j + TILE) for left in lefts]
                for r, c in _CELLS:
                    entries = [tiles[0][r][c], tiles[1][r][c], nugget * tiles[2][r][c]]
                    for total, (p, q) in zip(pair_traces, PAIRS, strict=True):
                        total += where(j < i, 2.0, 1.0) * entries[p] * entries[q]
                    for total, entry in zip(traces, entries, strict=True) if r == c else ():
                        total += where(j < i, 0.0, entry)
        return list(traces), list(pair_traces)

    def bends(self, form: Value) -> list[Value]:
        totals, lead = [zero() for _ in range(3)], self.n / form
        for i in loop(0, self.n, TILE):
            for j in loop(0, i + 1, TILE):
                precisions = tile_products(
                    self._columns(self.inverse, i), self._columns(self.inverse, j), i, self.n
                )
                for r, c in _CELLS:
                    # The likelihood changes with this entry of K, and with its mirror image, at this rate.
                    rate = lead * self.alpha[i + r] * self.alpha[j + c] - precisions[r][c]
                    rate = rate * where(j < i, 1.0, 0.5)
                    along_x, along_y = (rate * slope[(i + r) * self.stride + j + c] for slope in self.slopes)
                    u, v = self._squares(i + r, j + c)
                    for total, term in zip(
                        totals, (along_x * (u - 1), along_x * v, along_y * (v - 1)), strict=True
                    ):
                        total += term
        return list(totals)

    def _squares(self, i: Value, j: Value) -> list[Value]:
        return [step * step for step in (self.x[i] - self.x[j], self.y[i] - self.y[j])]

    def _rows(self, square: Vectors, first: Value) -> Tile:
        return lambda r, k: square[(first + r) * self.stride + k]

    def _columns(self, square: Vectors, first: Value) -> Tile:
        return lambda c, k: square[k * self.stride + first + c]
