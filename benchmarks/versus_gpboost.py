"""Time `vecchia` beside GPBoost: exponential covariance, linear trend, 25 neighbours.

Both predict each site from twice as many of the nearest observations, which is GPBoost's default.
Each tool runs in its own process on the same number of threads. A small untimed fit comes first, so the times
leave out imports and numba's compilation.
"""

import argparse
import json

from harness import (
    FASTEST_GPBOOST,
    NEIGHBORS,
    add_common_log_likelihood,
    parse_arguments,
    read_data,
    run,
    write_report,
)

LIKE_GPBOOST = {"neighbors": NEIGHBORS, "prediction_neighbors": 2 * NEIGHBORS, "prediction": "nearest"}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gpboost", type=json.loads, default=FASTEST_GPBOOST, help="GPBoost's settings, as JSON"
    )


def main() -> None:
    arguments = parse_arguments(__doc__, "versus_gpboost.json", rows=None, extend=add_options)
    data = read_data(arguments.data, arguments.rows)
    # This fills the kernel cache, so that the compiler's memory does not count towards the peak.
    first = run("vecchia", data, arguments.threads, LIKE_GPBOOST)
    ours = run("vecchia", data, arguments.threads, LIKE_GPBOOST)
    theirs = run("gpboost", data, arguments.threads, arguments.gpboost)
    add_common_log_likelihood([ours, theirs], data)

    ratios = {f"{key}_ratio": ours["scores"][key] / theirs["scores"][key] for key in ("rmse", "crps")}
    report = {
        "speedup": theirs["seconds"] / ours["seconds"],
        "cpu_speedup": theirs["cpu_seconds"] / ours["cpu_seconds"],
        **ratios,
        "timing": "fit plus prediction, wall clock; imports and compilation are excluded",
        "first_warm_up_seconds": first["excluded_warm_up_seconds"],
        "krigbench": ours,
        "gpboost": theirs,
    }
    for name, result in ("krigbench", ours), ("GPBoost", theirs):
        print(
            f"{name:10}{result['seconds']:8.2f} s{result['peak_mb']:6.0f} MB  "
            f"RMSE {result['scores']['rmse']:.4f}  CRPS {result['scores']['crps']:.4f}  "
            f"log-likelihood {result['common_log_likelihood']:.2f}"
        )
    print(f"krigbench is {report['speedup']:.1f} times as fast, compilation excluded")
    write_report(report, arguments, data)


if __name__ == "__main__":
    main()
