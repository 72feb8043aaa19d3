"""Time and memory as scattered data grow, with a tenth as many sites to predict.

Each case runs in its own process, and is merged into the JSON file as it ends, so the benchmark can run in
pieces. A table and a figure of all the cases so far are written beside that file.
"""

import argparse
import json
import math
import subprocess
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from harness import FASTEST_GPBOOST, NEIGHBORS, Record, has_gpboost, machine, run, scattered, write_json
from matplotlib.figure import Figure

from krigbench.atomic import write_text
from krigbench.data.example import Example
from krigbench.reporting.markup import markdown_table
from krigbench.reporting.style import method_style, save, use_style
from krigbench.threads import thread_count

SIZES = (10_000, 100_000, 1_000_000, 4_000_000)
FEWEST_ROWS, MOST_ROWS = 200, 20_000_000


@dataclass(frozen=True)
class Contender:
    tool: str
    options: Record
    sizes: tuple[int, ...]


CONTENDERS = {
    "vecchia": Contender("vecchia", {"neighbors": NEIGHBORS}, SIZES),
    # One hold-out of 800,000 points is ample. The default of five would only multiply the time.
    "nngp": Contender("nngp", {"holdouts": 1}, SIZES),
    # By default about every point is a vertex, so the larger sizes take a mesh that does not grow.
    "spde": Contender("spde", {}, SIZES[:2]),
    "spde_fixed_mesh": Contender("spde", {"spacing": 0.005, "cutoff": 0.004}, SIZES[:3]),
    "gpboost": Contender("gpboost", FASTEST_GPBOOST, SIZES[:2]),
}


def parse_arguments() -> argparse.Namespace:
    def rows(text: str) -> int:
        if not FEWEST_ROWS <= float(text) <= MOST_ROWS:
            raise argparse.ArgumentTypeError(f"a size lies between {FEWEST_ROWS} and {MOST_ROWS:,}")
        return int(float(text))

    installed = [name for name in CONTENDERS if name != "gpboost" or has_gpboost()]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--methods", nargs="*", choices=installed, default=installed, help="none only redraws"
    )
    parser.add_argument("--sizes", nargs="+", type=rows, help="such as 1e4 1e5; by default each method's own")
    parser.add_argument("--threads", type=int, default=thread_count())
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for a case, start-up included")
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks/scale.json"))
    arguments = parser.parse_args()
    if arguments.threads < 1 or not 0 < arguments.time_limit < math.inf:
        parser.error("--threads and --time-limit must be positive")
    return arguments


def measure(contender: Contender, data: Example, threads: int, time_limit: float) -> Record:
    try:
        return {"status": "done"} | run(contender.tool, data, threads, contender.options, time_limit)
    except subprocess.TimeoutExpired:
        return {"status": f"stopped after {time_limit:g} s"}
    except subprocess.CalledProcessError as error:
        return {"status": f"failed with exit status {error.returncode}"}


def merge(cases: list[Record], new: Record) -> list[Record]:
    """`new` takes the place of the same case, and the growth between sizes is worked out again."""
    kept = [case for case in cases if (case["method"], case["rows"]) != (new["method"], new["rows"])]
    merged = [{key: case[key] for key in case if key != "growth"} for case in (*kept, new)]
    merged.sort(key=lambda case: (list(CONTENDERS).index(case["method"]), case["rows"]))
    for small, large in pairwise(case for case in merged if case["status"] == "done"):
        if small["method"] == large["method"]:
            large["growth"] = {key: large[key] / small[key] for key in ("rows", "seconds", "peak_mb")}
    return merged


def table(cases: list[Record]) -> str:
    lines = []
    for case in cases:
        cells = [case["status"], "", "", ""]
        if case["status"] == "done":
            scores = case["scores"]
            cells = [
                f"{case['seconds']:.1f}",
                f"{case['peak_mb']:,.0f}",
                f"{scores['rmse']:.3f}",
                f"{scores['cvg']:.3f}",
            ]
        growth = [f"{factor:.1f}" for factor in case.get("growth", {}).values()] or [""] * 3
        lines.append([case["method"], f"{case['rows']:,}", *cells, *growth])
    header = ["Method", "Points", "Seconds", "Peak MB", "RMSE", "Coverage", "× points", "× time", "× memory"]
    return markdown_table(header, lines, text_columns=1)


def figure(cases: list[Record], threads: int) -> Figure:
    use_style()
    drawing = Figure(figsize=(9, 3.8))
    labels = {"seconds": "Time to fit and predict (s)", "peak_mb": "Peak memory (MB)"}
    for axes, (key, label) in zip(drawing.subplots(1, 2), labels.items(), strict=True):
        for name, contender in CONTENDERS.items():
            if done := [case for case in cases if case["method"] == name and case["status"] == "done"]:
                style = method_style(contender.tool) | {"linestyle": "-" if name == contender.tool else "--"}
                axes.loglog(
                    [case["rows"] for case in done], [case[key] for case in done], label=name, **style
                )
        axes.set(xlabel="Scattered points", ylabel=label, title=f"Threads: {threads}")
    if axes.lines:
        drawing.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    return drawing


def main() -> None:
    arguments = parse_arguments()
    output, context = arguments.output, {"threads": arguments.threads} | machine()
    earlier = json.loads(output.read_text()) if output.exists() else context
    if any(earlier.get(key) != context[key] for key in ("threads", "hardware")):
        raise SystemExit(
            f"{output} comes from other hardware or threads; delete it, or give another --output"
        )
    cases = earlier.get("cases", [])

    # This fills the kernel cache, so that the compiler's memory does not count towards a peak.
    for tool in {CONTENDERS[name].tool for name in arguments.methods} - {"gpboost"}:
        run(tool, scattered(FEWEST_ROWS), arguments.threads)
    wanted = {name: arguments.sizes or CONTENDERS[name].sizes for name in arguments.methods}
    for rows in sorted({size for sizes in wanted.values() for size in sizes}):
        data = scattered(rows)
        for name in (name for name, sizes in wanted.items() if rows in sizes):
            result = measure(CONTENDERS[name], data, arguments.threads, arguments.time_limit)
            cases = merge(cases, {"method": name, "rows": rows, "sites": len(data.sites)} | result)
            write_json(output, context | {"cases": cases})
            print(f"{name} on {rows:,} points: {result['status']}", flush=True)

    write_text(output.with_suffix(".md"), table(cases))
    save(figure(cases, arguments.threads), output.with_suffix(".png"))
    print(f"\n{table(cases)}\nwrote {output}, and a table and a figure beside it")


if __name__ == "__main__":
    main()
