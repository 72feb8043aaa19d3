"""Dense linear algebra for traced kernels, with `LANES` small systems side by side.

A matrix is its lower triangle, row after row. It has room for a whole number of tiles.
"""

from collections.abc import Callable

from krigbench.numerics.compiled.lanes import Operand, Value, lanes_of, sqrt, value_of
from krigbench.numerics.compiled.tracing import Variable, Vectors, loop

# The side of a tile of sums. They and their operands must fit the registers.
TILE = 2
# An entry by its row within a tile, and its column.
Tile = Callable[[int, Value], Value]


def triangle(rows: Operand) -> Value:
    """The entries in so many rows, which is where the next row starts."""
    return value_of(rows) * (rows + 1) // 2


def whole_tiles(size: Value) -> Value:
    return (size + (TILE - 1)) // TILE * TILE


def zero() -> Variable:
    return Variable(lanes_of(0.0))


def tile_of(matrix: Vectors, first: Value) -> list[Vectors]:
    return [matrix.after(triangle(first + r)) for r in range(TILE)]


def reader(rows: list[Vectors]) -> Tile:
    return lambda r, k: rows[r][k]


def tile_products(left: Tile, right: Tile, start: Operand, stop: Operand) -> list[list[Variable]]:
    """Each row of one tile times each of the other, over some columns. Every load serves `TILE` sums."""
    sums = [[zero() for _ in range(TILE)] for _ in range(TILE)]
    for k in loop(start, stop):
        others = [right(c, k) for c in range(TILE)]
        for r in range(TILE):
            own = left(r, k)
            for c in range(TILE):
                sums[r][c] += own * others[c]
    return sums


def cholesky(matrix: Vectors, size: Value, noise: Vectors, reciprocals: Vectors) -> None:
    """Of `matrix` with `noise` added to its diagonal, in place, with the factor's diagonal in `reciprocals`.

    The diagonal of `matrix` becomes each point's variance given those before it, without its own noise.
    """

    def eliminate(rows: list[Vectors], above: list[Vectors], j: Value) -> None:
        sums = tile_products(reader(rows), reader(above), 0, j)
        for c in range(TILE):
            for r in range(c if rows is above else 0, TILE):
                rest = rows[r][j + c] - sums[r][c]
                for k in range(c):
                    rest = rest - rows[r][j + k] * above[c][j + k]
                if rows is above and r == c:
                    rows[r][j + c], reciprocals[j + c] = rest, 1.0 / sqrt(rest + noise[j + c])
                else:
                    rows[r][j + c] = rest * reciprocals[j + c]

    for i in loop(0, size, TILE):
        rows = tile_of(matrix, i)
        for j in loop(0, i, TILE):
            eliminate(rows, tile_of(matrix, j), j)
        eliminate(rows, rows, i)


def dot(left: Vectors, right: Vectors, size: Operand) -> Value:
    total = zero()
    for k in loop(size):
        total += left[k] * right[k]
    return total


def solve_lower(factor: Vectors, reciprocals: Vectors, size: Value, right: Vectors, out: Vectors) -> None:
    for i in loop(size):
        out[i] = (right[i] - dot(factor.after(triangle(i)), out, i)) * reciprocals[i]


def solve_upper(factor: Vectors, reciprocals: Vectors, size: Value, right: Vectors, out: Vectors) -> None:
    for i in loop(size):
        out[i] = right[i]
    for i in loop(size - 1, -1, -1):
        row, solved = factor.after(triangle(i)), out[i] * reciprocals[i]
        out[i] = solved
        for k in loop(i):
            out[k] -= row[k] * solved


def multiply(
    entries: Callable[[Value], Callable[[Value], list[Value]]],
    size: Value,
    vector: Vectors,
    products: list[Vectors],
) -> None:
    """Symmetric matrices times `vector`. `entries(i)(j)` gives that entry of each, for j <= i."""
    for i in loop(size):
        row, own = entries(i), vector[i]
        totals = [Variable(entry * own) for entry in row(i)]
        for j in loop(i):
            other = vector[j]
            for entry, total, product in zip(row(j), totals, products, strict=True):
                total.set(total + entry * other)
                product[j] += entry * own
        for total, product in zip(totals, products, strict=True):
            product[i] = total
