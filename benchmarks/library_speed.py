"""Times leave-one-out and the averages over 1,000 polygons, for a model of 100,000 points.

    python benchmarks/library_speed.py [--methods vecchia auto] [--field rough|skewed|smooth]

The polygons are Voronoi cells that cover all the data, so each holds about a hundred points. A small fit
goes first, to keep compilation out of the times.
"""

import argparse
import time
import warnings

import numpy as np
import shapely

import krigbench
from krigbench.covariance import exponential
from krigbench.data.simulate import gaussian_field

SIDE = 1000


def sample(points, kind, rng):
    field = gaussian_field((SIDE, SIDE), (1 / SIDE,) * 2, lambda distance: exponential(distance, 0.05), rng)
    cells = rng.choice(SIDE**2, points, replace=False)
    coords = (np.column_stack(np.unravel_index(cells, field.shape)) + rng.random((points, 2))) / SIDE
    signal = np.sin(9 * coords[:, 0]) * np.cos(7 * coords[:, 1]) if kind == "smooth" else field.ravel()[cells]
    values = signal + 0.3 * rng.standard_normal(points)
    return coords, np.exp(0.7 * values) if kind == "skewed" else values


def timed(label, work, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work(*arguments)
    print(f"| {label} | {time.perf_counter() - wall:.1f} | {time.process_time() - cpu:.1f} |", flush=True)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", default=["vecchia", "auto"])
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--polygons", type=int, default=1000)
    parser.add_argument("--field", choices=["rough", "skewed", "smooth"], default="rough")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    warnings.simplefilter("ignore", krigbench.KrigbenchWarning)
    coords, values = sample(options.points, options.field, rng)
    square = shapely.box(0, 0, 1, 1)
    cells = shapely.voronoi_polygons(shapely.multipoints(rng.random((options.polygons, 2))), extend_to=square)
    polygons = shapely.intersection(shapely.get_parts(cells), square)
    print("| Step | Seconds | CPU seconds |\n|---|--:|--:|")
    for name in options.methods:
        model = krigbench.method(
            name, **({"transform": "log"} if options.field == "skewed" and name != "auto" else {})
        )
        model.fit(coords[:1000], values[:1000]).predict_areas([square, polygons[0]])
        timed(f"`{name}`: fit", model.fit, coords, values)
        timed(f"`{name}`: leave-one-out", model.leave_one_out)
        timed(f"`{name}`: {len(polygons):,} polygons", model.predict_areas, polygons)


if __name__ == "__main__":
    main()
