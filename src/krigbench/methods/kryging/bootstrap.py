"""Prediction errors on simulated fields (Section 3.5)."""

from dataclasses import dataclass

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.methods.kryging.solver import Solver
from krigbench.numerics.grids.fft import Circulant
from krigbench.threads import parallel_map, thread_count


@dataclass(frozen=True)
class Errors:
    """Truth less estimate for a field of unit variance, with a column for each simulation.

    `field` has a row for each cell and `beta` one for each coefficient. `noise` is standard normal,
    a row for each cell, and stands for the noise of a new observation there.
    """

    field: Floats
    beta: Floats
    noise: Floats


def simulate_errors(solver: Solver, embedding: Circulant, count: int, seed: int) -> Errors:
    """Simulate `count` datasets from the model, and solve each as the real one was."""
    problem = solver.problem
    across, up = problem.grid.shape
    memory.require_memory(
        32 * min(thread_count(), count) * embedding.shape[0] * embedding.shape[1],
        f"simulating on a torus of {embedding.shape[0]} x {embedding.shape[1]} cells",
        "set a shorter range or a coarser grid",
    )

    def replicate(rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        truth = embedding.simulate(rng)[:across, :up].ravel()
        values = problem.mapping @ truth + np.sqrt(solver.ratio) * rng.standard_normal(len(problem.design))
        solution = solver(values)
        noise = rng.standard_normal(len(truth), np.float32)
        return (truth - solution.field).astype(np.float32), -solution.beta, noise  # type: ignore[return-value]

    # Each field has its own stream, so the threads can take them in any order.
    replicates = parallel_map(replicate, np.random.default_rng(seed).spawn(count))
    return Errors(*(np.column_stack(part) for part in zip(*replicates, strict=True)))
