"""Where the Vecchia core spends its time, how near it runs to the machine's limit, and what threads buy.

The model is the isotropic exponential on scattered points, and sites are kriged from their nearest data.
Each time is the least of a few runs.
"""

import argparse
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import NEIGHBORS, Record, machine, scattered, write_json

from krigbench.data.example import Example
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.exponential_scoring import RANGE_AND_NUGGET, ExponentialScoring
from krigbench.numerics.vecchia.graph import Vecchia, default_ranges
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.reporting.markup import markdown_table
from krigbench.settings import CovarianceSettings
from krigbench.threads import limit_threads

# A distance takes 9 operations, the exponential's reduction and polynomial 25, and the scale and slope 2.
FLOPS_PER_CORRELATION = 36
# A linear trend, and the values.
COLUMNS = 4
ONE_PASS = "one likelihood"


def flops_per_point(m: int) -> dict[str, int]:
    """Of one term of the likelihood, with `m` neighbours. A multiply-add is two, and a square root one."""
    cholesky = sum((2 * j + 1) * (m + 1 - j) for j in range(m + 1))
    return {
        "correlations": FLOPS_PER_CORRELATION * m * (m + 1) // 2,
        "linear_algebra": cholesky + m * m + 2 * m * COLUMNS,
    }


def stages(data: Example) -> dict[str, Callable[[], object]]:
    """The steps of a fit and a prediction, and then single passes, of which scoring makes several."""
    columns = np.column_stack([np.ones(len(data.values)), data.coords, data.values])
    design = np.column_stack([np.ones(len(data.sites)), data.sites])
    model = Vecchia(data.coords, columns, NEIGHBORS, "maxmin")
    likelihood = Likelihood(model)
    scoring = ExponentialScoring(
        likelihood, CovarianceSettings(), data.values.var(), default_ranges(model, 1.0)
    )
    fit = scoring.fit(0.01, 100)
    kriging = Kriging(likelihood, fit.covariance, fit.sums)
    nearest = model.search.nearest(data.sites, 2 * NEIGHBORS)
    return {
        "k-d tree": lambda: NeighborSearch(data.coords),
        "max-min order": model.search.maxmin_order,
        "ordered neighbours": lambda: model.search.earlier(model.order, NEIGHBORS),
        "Fisher scoring": lambda: scoring.fit(0.01, 100),
        "neighbours of the sites": lambda: model.search.nearest(data.sites, 2 * NEIGHBORS),
        "kriging from them": lambda: kriging.at(data.sites, design, nearest),
        ONE_PASS: lambda: likelihood.sums(fit.covariance),
        "one likelihood with derivatives": lambda: likelihood.sums(fit.covariance, RANGE_AND_NUGGET),
    }


def profile(steps: dict[str, Callable[[], object]], rows: int, repeats: int) -> Record:
    def least(step: Callable[[], object]) -> float:
        return min(timeit.repeat(step, number=1, repeat=repeats))

    seconds = {name: least(step) for name, step in steps.items()}
    side = min(2000, rows // 4)
    left, right = np.random.default_rng(0).uniform(size=(2, side, side))
    dense = 2 * side**3 / least(lambda: left @ right) / 1e9
    rates = {
        part: count * rows / seconds[ONE_PASS] / 1e9 for part, count in flops_per_point(NEIGHBORS).items()
    }
    return {
        "seconds": seconds,
        "whole_seconds": sum(time for name, time in seconds.items() if not name.startswith(ONE_PASS)),
        "dense_side": side,
        "dense_gflops": dense,
        "kernel_gflops": sum(rates.values()),
        "share_of_dense": sum(rates.values()) / dense,
        "share_of_dense_without_correlations": rates["linear_algebra"] / dense,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--threads", type=int, default=2, help="to compare with one")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks/kernel.json"))
    arguments = parser.parse_args()
    if arguments.rows < 200 or arguments.threads < 2 or arguments.repeats < 1:
        parser.error("--rows must be at least 200, --threads at least 2, and --repeats at least 1")

    steps, profiles = stages(scattered(arguments.rows)), {}
    for threads in 1, arguments.threads:
        with limit_threads(threads):
            profiles[threads] = profile(steps, arguments.rows, arguments.repeats)
    one, many = (
        {**found["seconds"], "fit and prediction": found["whole_seconds"]} for found in profiles.values()
    )
    speedups, flops = {name: one[name] / many[name] for name in one}, flops_per_point(NEIGHBORS)
    report = {"rows": arguments.rows, "neighbors": NEIGHBORS, "flops_per_point": flops} | machine()
    write_json(arguments.output, report | {"by_threads": profiles, "speedups": speedups})

    lines = [[name, f"{one[name]:.3f}", f"{many[name]:.3f}", f"{speedups[name]:.2f}"] for name in one]
    print(markdown_table(["Stage", "1 thread (s)", f"{arguments.threads} threads (s)", "Speed-up"], lines, 1))
    print(
        f"Flops a point: {flops['correlations']:,} in correlations, {flops['linear_algebra']:,} in algebra."
    )
    for threads, found in profiles.items():
        print(
            f"Threads: {threads}. One likelihood runs at {found['kernel_gflops']:.1f} GFLOP/s, which is "
            f"{found['share_of_dense']:.0%} of a dense product's {found['dense_gflops']:.1f} "
            f"({found['share_of_dense_without_correlations']:.0%} counting the algebra alone)."
        )
    print(f"wrote {arguments.output}")


if __name__ == "__main__":
    main()
