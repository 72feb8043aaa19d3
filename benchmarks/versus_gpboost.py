"""Time `vecchia` beside GPBoost: exponential covariance, linear trend, 25 neighbours.

Both predict from twice as many neighbours, which is the default of each.
Each tool runs in its own process on the same number of threads. A small untimed fit comes first, so the times
leave out imports and numba's compilation.
"""

import argparse
import json

from harness import add_common_log_likelihood, parse_arguments, read_data, run, write_report

# From tune_gpboost.py. The rest are GPBoost's defaults: L-BFGS, random order, observed neighbours only.
FASTEST = {"delta_rel_conv": 1e-4}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--gpboost", type=json.loads, default=FASTEST, help="GPBoost's settings, as JSON")


def main() -> None:
    arguments = parse_arguments(__doc__, "versus_gpboost.json", rows=None, extend=add_options)
    data = read_data(arguments.data, arguments.rows)
    # This fills the kernel cache, so that the compiler's memory does not count towards the peak.
    first = run("krigbench", data, arguments.threads)
    ours = run("krigbench", data, arguments.threads)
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
