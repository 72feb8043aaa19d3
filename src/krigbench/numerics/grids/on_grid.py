"""For a method that works on a grid, and has always shown it as `model.grid`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from krigbench.numerics.grids.grid import Grid
from krigbench.views import Views


@dataclass(frozen=True)
class _CallableGrid(Grid):
    predicts: Callable[[Any], Any]

    def __call__(self, step: Any) -> Any:
        return self.predicts(step)


class OnGrid(Views):
    """`model.grid.shape` describes the method's own `_grid`, and `model.grid(step)` is as for any method."""

    _grid: Grid

    @property
    def grid(self) -> Any:
        own = getattr(self, "_grid", None)
        return super().grid if own is None else _CallableGrid(own.origin, own.step, own.shape, super().grid)
