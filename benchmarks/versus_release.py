"""Times the last commit beside a release: the commands, and the same fits with the same settings.

Run it on an idle machine. A case's row gives the largest relative change in any of its scores.
"""

import argparse
import importlib.util
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from harness import Record, machine, scattered, write_json
from versions import Version

from krigbench.atomic import write_text
from krigbench.data.files import write_table
from krigbench.data.r_files import read_object
from krigbench.reporting.markup import markdown_table
from krigbench.threads import thread_count

# What now selects the estimator that was the release's only one.
AS_RELEASED: dict[str, Record] = {"frk": {"bounded": False}}
# This variance has been corrected since, so it is left out.
FOR_BOTH: dict[str, Record] = {"spde": {"unresolved_variance": False}}
# The same work as `krigbench predict`: read the data, estimate a covariance, krige, and write a table.
PYKRIGE = """
import sys, pandas, pykrige
data, sites = (pandas.read_csv(name).astype(float) for name in sys.argv[1:3])
model = pykrige.OrdinaryKriging(data.x, data.y, data.zinc, variogram_model="exponential")
mean, variance = model.execute("points", sites.x, sites.y)
sites.assign(mean=mean, sd=variance**0.5).to_csv(sys.argv[3], index=False)
"""
Row = tuple[str, Record, Record]


@dataclass(frozen=True)
class Bench:
    release: Version
    today: Version
    cores: int
    meuse: Path
    scratch: Path

    def both(self, name: str, measure: Callable[[Version], Record]) -> Row:
        return name, measure(self.release), measure(self.today)

    def fits(self, run: Record, settings: Sequence[Record], threads: int) -> Row:
        """Both get the release's settings and the same split."""
        split = self.today.folder / "results/data" / run["instances"][0]

        def measure(version: Version) -> Record:
            added = AS_RELEASED.get(run["method"], {}) if version is self.today else {}
            given = [each | FOR_BOTH.get(run["method"], {}) | added for each in settings]
            return version.work(
                "fits", method=run["method"], data=str(split), settings=given, threads=threads
            )

        return self.both(f"{run['method']} on {run['dataset']}", measure)

    def runs(self, study: str, wanted: Callable[[Record], bool]) -> list[Record]:
        runs = [run for run in self.release.work("runs", study=study) if wanted(run)]
        splits = {f"results/data/{run['instances'][0]}/train.parquet" for run in runs}
        self.today.krigbench("run", *splits, "--cores", self.cores)
        return runs

    def meuse_tables(self) -> tuple[Path, Path]:
        paths = self.scratch / "meuse.csv", self.scratch / "grid.csv"
        for path, name, columns in zip(paths, ("meuse", "meuse.grid"), (["zinc"], []), strict=True):
            read_object(self.meuse / f"{name}.rda")[["x", "y", *columns]].to_csv(path, index=False)
        return paths


def total(name: str, rows: Iterable[Row]) -> Row:
    sums: list[Record] = [{"seconds": 0.0, "cpu_seconds": 0.0, "scores": {}} for _ in range(2)]
    for label, *sides in rows:
        for summed, side in zip(sums, sides, strict=True):
            summed["seconds"] += side["seconds"]
            summed["cpu_seconds"] += side["cpu_seconds"]
            summed["scores"] |= {f"{label}: {key}": value for key, value in side["scores"].items()}
    return name, sums[0], sums[1]


def dry_run(bench: Bench) -> Iterator[Row]:
    def measure(version: Version) -> Record:
        version.krigbench("run", "stale", "--dry-run")
        return {
            "seconds": version.krigbench(
                "run", "--dry-run", "--directory", tempfile.mkdtemp(dir=bench.scratch)
            )
        }

    yield bench.both("Dry run of everything", measure)


def predict(bench: Bench) -> Iterator[Row]:
    data, sites = bench.meuse_tables()
    output = bench.scratch / "predicted.csv"

    def measure(version: Version, **variables: object) -> Record:
        output.unlink(missing_ok=True)
        seconds = version.krigbench("predict", data, "--value=zinc", "--at", sites, "-o", output, **variables)
        return {"seconds": seconds, "scores": pd.read_csv(output)[["mean", "sd"]].mean().to_dict()}

    def least(measures: Iterable[Record]) -> Record:
        return min(measures, key=lambda record: record["seconds"])

    warm = bench.both(
        "`predict` on meuse, compiled", lambda version: least(measure(version) for _ in range(4))
    )
    yield bench.both(
        "First `predict`", lambda version: measure(version, KRIGBENCH_CACHE=version.folder / "empty")
    )
    yield warm
    if importlib.util.find_spec("pykrige"):
        script = [sys.executable, "-c", PYKRIGE, data, sites, output]
        theirs = least({"seconds": bench.today.run(script)[0]} for _ in range(4))
        yield "A PyKrige script (left), and `predict`", theirs, warm[2]


def compare(bench: Bench) -> Iterator[Row]:
    def measure(version: Version) -> Record:
        names = version.run([sys.executable, "-c", "import krigbench; print(*krigbench.method_names())"])[1]
        version.krigbench(
            "run", *(f"results/compiled/{name}" for name in names.split()), "--cores", bench.cores
        )
        report = version.folder / "report"
        seconds = version.krigbench("compare", data, "--value=zinc", "-o", report, "--cores", bench.cores)
        ranking = pd.read_csv(report / "ranking.csv", index_col="method").dropna(subset="rmse")
        # The defaults of these have been corrected since, so they are other estimators.
        return {"seconds": seconds, "scores": ranking["rmse"].drop(["frk", "rbk", "spde"]).to_dict()}

    data = bench.meuse_tables()[0]
    yield bench.both("`compare` on meuse, compiled", measure)


def demo(bench: Bench) -> Iterator[Row]:
    def measure(version: Version) -> Record:
        fresh = Version.unpacked(version.commit, version.folder / "fresh")
        return {"seconds": fresh.run(["./reproduce", "demo", "--cores", bench.cores], PYTHONPATH="")[0]}

    yield bench.both("The demo, with set-up and compilation", measure)


def heaton(bench: Bench) -> Iterator[Row]:
    by_method = defaultdict(list)
    for run in bench.runs("heaton", lambda run: run["variant"] == "main"):
        by_method[run["method"]].append(bench.fits(run, [run["settings"]], bench.cores))
    rows = [total(f"`{method}`, both datasets", rows) for method, rows in by_method.items()]
    yield from rows
    yield total("All `main` fits of `heaton`", rows)


def kryging(bench: Bench) -> Iterator[Row]:
    alike = defaultdict(list)
    for run in bench.runs("kryging", lambda run: run["dataset"] != "satellite"):
        alike[run["method"], run["dataset"]].append(run)
    with ThreadPoolExecutor(bench.cores) as pool:
        rows = list(
            pool.map(lambda runs: bench.fits(runs[0], [run["settings"] for run in runs], 1), alike.values())
        )
    for method in ("kryging", "spde"):
        yield total(
            f"`{method}` in a replicate, one thread", (row for row in rows if row[0].startswith(method))
        )
    yield total("A replicate of `kryging`, one thread", rows)


def rbk(bench: Bench) -> Iterator[Row]:
    def measure(smoothness: float) -> Row:
        return bench.both(str(smoothness), lambda version: version.work("design", smoothness=smoothness))

    with ThreadPoolExecutor(bench.cores) as pool:
        yield total("A replicate of `rbk`'s design, one thread", pool.map(measure, (0.5, 1.0, 1.5, 2.0)))


def splines(bench: Bench) -> Iterator[Row]:
    data, split = scattered(4700), bench.today.folder / "results/data/points"
    for name, coords, values in (("train", data.coords, data.values), ("truth", data.sites, data.truth)):
        write_table(split / f"{name}.parquet", {"x": coords[:, 0], "y": coords[:, 1], "value": values})
    write_table(split / "sites.parquet", {"x": data.sites[:, 0], "y": data.sites[:, 1]})
    for method in ("spline", "exact"):
        run = {"method": method, "dataset": "points", "instances": ["points"]}
        yield f"`{method}` on 4,700 scattered points", *bench.fits(run, [{}], bench.cores)[1:]


def vecchia(bench: Bench) -> Iterator[Row]:
    (run,) = bench.runs("heaton", lambda run: (run["method"], run["dataset"]) == ("vecchia", "satellite"))
    _, *sides = bench.fits(run, [run["settings"], run["settings"] | {"anisotropy": True}], bench.cores)
    parts = ("joint prediction", "predict_seconds", 0), ("fit with an ellipse", "fit_seconds", 1)
    for name, key, number in parts:
        old, new = ({"seconds": side[key][number], "scores": side["scores"]} for side in sides)
        yield f"`vecchia` on MODIS, {name}", old, new


def auto(bench: Bench) -> Iterator[Row]:
    """Another estimator than the release's, so its scores are to move."""
    runs = bench.runs(
        "beyond", lambda run: run["method"] == "auto" and run["dataset"].startswith("satellite")
    )
    rows = [bench.fits(run, [{}], bench.cores) for run in runs]
    yield from rows
    yield total("`auto` under the four cloud masks", rows)


CASES = {
    case.__name__: case
    for case in (dry_run, predict, splines, vecchia, rbk, compare, kryging, heaton, demo, auto)
}


def summary(name: str, old: Record, new: Record) -> Record:
    """Of the scores that both have, the one that moved most."""
    before, after = old.get("scores", {}), new.get("scores", {})
    changes = {key: abs(after[key] / before[key] - 1) for key in before if key in after and before[key]}
    worst = max(changes, key=changes.__getitem__, default=None)
    times = {
        f"{side}_{key}": record[key]
        for side, record in (("release", old), ("today", new))
        for key in ("seconds", "cpu_seconds")
        if key in record
    }
    return {
        "case": name,
        **times,
        "scores": len(changes),
        "most_changed": worst,
        "change": changes.get(worst),
        **({"release_scores": before, "today_scores": after} if name.startswith("auto on") else {}),
    }


def table(cases: Iterable[Record]) -> str:
    rows = [
        [
            case["case"],
            f"{case['release_seconds']:.1f}",
            f"{case['today_seconds']:.1f}",
            f"{case['release_seconds'] / case['today_seconds']:.1f}",
            "" if case["change"] is None else f"{case['change']:.2%}",
        ]
        for case in cases
    ]
    return markdown_table(
        ["Case", "Release (s)", "Now (s)", "Times as fast", "Scores move"], rows, text_columns=1
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--meuse", type=Path, required=True, help="folder with sp's meuse.rda and meuse.grid.rda"
    )
    parser.add_argument("--release", default="97d26ee")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--cores", type=int, default=thread_count())
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks/versus_release.json"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        release, today = (
            Version.unpacked(arguments.release, scratch / "release"),
            Version.unpacked("HEAD", scratch / "today"),
        )
        bench, cases = Bench(release, today, arguments.cores, arguments.meuse, scratch), []
        context = {"release": release.commit, "commit": today.commit, "cores": arguments.cores} | machine()
        for case in arguments.cases:
            cases += [summary(*row) for row in CASES[case](bench)]
            write_json(arguments.output, context | {"cases": cases})
            write_text(arguments.output.with_suffix(".md"), table(cases))
            print(f"{case}: done", flush=True)
    print(f"\n{table(cases)}\nwrote {arguments.output}, and the table beside it")


if __name__ == "__main__":
    main()
