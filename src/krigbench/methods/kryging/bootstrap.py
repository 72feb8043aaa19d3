"""Prediction errors on simulated fields (Section 3.5)."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.methods.kryging.embedding import Embedding
from krigbench.methods.kryging.solver import Solution, Solver
from krigbench.threads import parallel_map, thread_count


@dataclass(frozen=True)
class Errors:
    """Truth less estimate for a field of unit variance, with a row for each simulation.

    `field` has a column for each cell and `beta` one for each coefficient. `noise`, if it was asked for, is
    standard normal, a column for each cell, and stands for the noise of a new observation there.
    """

    field: Floats
    beta: Floats
    noise: Floats


class Bootstrap:
    """Simulates `count` datasets from the model, and solves each as the real one is."""

    def __init__(self, solver: Solver, embedding: Embedding, count: int, seed: int, with_noise: bool) -> None:
        memory.require_memory(
            32 * min(thread_count(), count) * embedding.torus[0] * embedding.torus[1],
            f"simulating on a torus of {embedding.torus[0]} x {embedding.torus[1]} cells",
            "set a shorter range or a coarser grid",
        )
        self.solver, self.embedding = solver, embedding
        # Each field has its own stream, so the threads can take them in any order.
        self.streams = np.random.default_rng(seed).spawn(count)
        cells = solver.problem.mapping.shape[1]
        self.truths = np.empty((count, cells), np.float32)
        self.noise = np.empty((count, cells * with_noise), np.float32)

    def solves(self, orders: Sequence[int]) -> list[Generator[Callable[[], Solution], None, None]]:
        """The `Solver.stages` of each dataset, which is simulated when they start."""
        return list(map(partial(self._solve, orders), range(len(self.streams))))

    def errors(self, stages: Sequence[Callable[[], Solution]]) -> Errors:
        field = np.empty_like(self.truths)

        def subtract(index: int) -> Floats:
            solution = stages[index]()
            field[index] = self.truths[index] - solution.field
            return -solution.beta

        return Errors(field, np.array(parallel_map(subtract, range(len(field)))), self.noise)

    def _solve(self, orders: Sequence[int], index: int) -> Generator[Callable[[], Solution], None, None]:
        yield from self.solver.stages(self._simulate(index), orders)

    def _simulate(self, index: int) -> Floats:
        problem, rng = self.solver.problem, self.streams[index]
        truth = self.embedding.simulate(
            rng, problem.grid.shape, self.solver.operators.strips.precision
        ).ravel()
        self.truths[index] = truth
        values = problem.mapping @ truth + np.sqrt(self.solver.ratio) * rng.standard_normal(
            len(problem.design)
        )
        rng.standard_normal(dtype=np.float32, out=self.noise[index])
        return values
