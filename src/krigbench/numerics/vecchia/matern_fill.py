"""Fills the matrices of any `MaternSum` inside the kernel, and multiplies by their derivatives."""

from collections.abc import Callable

from krigbench.numerics.compiled.lanes import Operand, Value, at_least, exp_minus, sqrt, where
from krigbench.numerics.compiled.small_systems import multiply, triangle, whole_tiles, zero
from krigbench.numerics.compiled.tracing import Variable, Vectors, loop, scratch, when
from krigbench.numerics.vecchia.fill_plan import FIRST_IN_FORM, NUGGET, STORED, FillPlan
from krigbench.numerics.vecchia.matern_sum import PLAIN_TRAITS
from krigbench.numerics.vecchia.matern_table import BY_SMOOTHNESS, VALUE, look_up

# Keeps the exponential's slope finite between replicates, where it multiplies a step of zero.
LEAST_DISTANCE = 1e-100


class MaternFill:
    """Of `size` points, whose traits lie one after another in `own`. They are `local` if non-stationary."""

    def __init__(self, plan: FillPlan, own: Vectors, size: Value, local: Value) -> None:
        self.plan, self.own, self.size, self.local = plan, own, size, local
        self.scales, self.entries, self.room = (
            plan.slots.shape[0],
            triangle(size),
            triangle(whole_tiles(size)),
        )
        self.matrix = scratch(plan.matrices * self.room + 1)  # `_exponential` reads one entry ahead.
        self.rounded, self.products = scratch(3 * size * self.scales), [scratch(size) for _ in range(4)]

    def covariances(self) -> None:
        """Into `matrix`, and all that `slope_times` will need into the other slots."""
        for scale in loop(self.scales):
            slot = self.plan.slots[scale, 0]
            term = self._slot(slot)
            with when(self.local):
                self._local_squares(scale, term)
            with when(~self.local):
                self._squares(scale, term)
            with when(self.plan.table_of[scale] < 0):
                self._exponential(scale, term)
            with when(self.plan.table_of[scale] >= 0):
                self._tabled(scale, term)
            with when(self.local):
                for k in loop(self.entries):
                    term[k] *= self._slot(1)[k]
            with when(slot > 0):
                for k in loop(self.entries):
                    self.matrix[k] = term[k] + where(scale > 0, self.matrix[k], 0.0)

    def slope_times(self, p: Value, u: Vectors, out: Vectors) -> None:
        """The matrix's derivative number `p` times `u`. Ask for them in order, after `covariances`."""
        kind, source = self.plan.sources[p, 0], self.plan.sources[p, 1]

        def stored(i: Value) -> Callable[[Value], list[Value]]:
            row = self._slot(source).after(triangle(i))
            return lambda j: [row[j]]

        def in_form(i: Value) -> Callable[[Value], list[Value]]:
            row = self._slot(self.plan.slots[source, 2]).after(triangle(i))
            steps = _steps_from(self._rounded(source), i)

            def entries(j: Value) -> list[Value]:
                (dx, dy, dz), slope = steps(j), row[j]
                return [slope * dx * dx, slope * dx * dy, slope * dy * dy, slope * dz * dz]

            return entries

        with when(kind.equals(STORED)):
            multiply(stored, self.size, u, [out])
        with when(kind.equals(NUGGET)):
            for k in loop(self.size):
                out[k] = u[k]
        with when(kind.equals(FIRST_IN_FORM)):
            multiply(in_form, self.size, u, self.products)
        with when(kind >= FIRST_IN_FORM):
            for k in loop(self.size):
                total = zero()
                for term, product in enumerate(self.products):
                    total += self.plan.form_slopes[p, term] * product[k]
                out[k] = total

    def _slot(self, slot: Operand) -> Vectors:
        return self.matrix.after(slot * self.room)

    def _traits(self, first: Operand, count: int) -> list[Vectors]:
        return [self.own.after((first + trait) * self.size) for trait in range(count)]

    def _rounded(self, scale: Value) -> list[Vectors]:
        return [self.rounded.after((3 * scale + axis) * self.size) for axis in range(3)]

    def _squares(self, scale: Value, out: Vectors) -> None:
        """Squared distances in ranges. The points are moved first, which saves products for each pair."""
        xx, xy, yy, zz = (self.plan.roots[scale, entry] for entry in range(4))
        x, y, z = rounded = self._rounded(scale)
        from_target = _steps_from(self._traits(0, 3), self.size - 1)
        for i in loop(self.size):
            dx, dy, dz = from_target(i)
            x[i], y[i], z[i] = xx * dx + xy * dy, xy * dx + yy * dy, zz * dz
        for i in loop(self.size):
            row, steps = out.after(triangle(i)), _steps_from(rounded, i)
            for j in loop(i + 1):
                dx, dy, dz = steps(j)
                row[j] = dx * dx + dy * dy + dz * dz

    def _local_squares(self, scale: Value, out: Vectors) -> None:
        """Each pair uses the mean of its two ellipses (Paciorek and Schervish 2006)."""
        amplitude, *shape = self._traits(PLAIN_TRAITS + 4 * scale, 4)
        zz = self.plan.roots[scale, 3] * self.plan.roots[scale, 3]
        for i in loop(self.size):
            row, steps = triangle(i), _steps_from(self._traits(0, 3), i)
            for j in loop(i + 1):
                (xx, xy, yy), (dx, dy, dz) = (entry[i] + entry[j] for entry in shape), steps(j)
                inverse = 2.0 / (xx * yy - xy * xy)
                out[row + j] = (dx * (yy * dx - (xy + xy) * dy) + xx * dy * dy) * inverse + zz * dz * dz
                self._slot(1)[row + j] = amplitude[i] * amplitude[j] * sqrt(inverse + inverse)

    def _exponential(self, scale: Value, term: Vectors) -> None:
        """From squared distances to covariances, in place."""
        variance, by_range, by_square = self.plan.variances[scale], *self._slopes(scale)[:2]
        # Each square root is begun a step early, to run beside the exponential of the one before.
        ahead = Variable(sqrt(term[0]))
        for k in loop(self.entries):
            distance = ahead.now
            ahead.set(sqrt(term[k + 1]))
            term[k] = covariance = variance * exp_minus(distance)
            with when(by_range > 0):
                self._slot(by_range)[k] = distance * covariance
            with when(by_square > 0):
                self._slot(by_square)[k] = -0.5 * covariance / at_least(distance, LEAST_DISTANCE)

    def _tabled(self, scale: Value, term: Vectors) -> None:
        variance, table = self.plan.variances[scale], self.plan.table_of[scale]
        by_range, by_square, by_smoothness = self._slopes(scale)
        for k in loop(self.entries):
            squared = term[k]
            correlation, slope = look_up(self.plan.tables, table, VALUE, squared)
            term[k] = variance * correlation
            with when(by_range + by_square > 0):
                slope = variance * slope
                self._slot(by_range + by_square)[k] = where(by_range > 0, -2.0 * squared * slope, slope)
            with when(by_smoothness > 0):
                change, _ = look_up(self.plan.tables, table, BY_SMOOTHNESS, squared)
                self._slot(by_smoothness)[k] = variance * change

    def _slopes(self, scale: Value) -> list[Value]:
        return [self.plan.slots[scale, slope] for slope in range(1, 4)]


def _steps_from(axes: list[Vectors], i: Value) -> Callable[[Value], list[Value]]:
    origin = [axis[i] for axis in axes]
    return lambda j: [axis[j] - start for axis, start in zip(axes, origin, strict=True)]
