"""Compares kriging, block kriging, leave-one-out and variograms with gstat's, and kriging with PyKrige's.

    python benchmarks/versus_gstat.py --meuse FOLDER      # FOLDER has meuse.rda of the R package sp
    python benchmarks/versus_gstat.py --store tests/library/gstat.json

The first prints the largest differences on the logarithm of zinc, and needs PyKrige too. The second keeps
gstat's answers on a small simulated dataset, so that the tests need no R. All parameters are fixed.
"""

import argparse
import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import krigbench

FIXED = {"variance": 0.6, "range": 400.0, "nugget": 0.05}
CASES = {
    "ordinary": "Ordinary kriging",
    "linear": "A linear trend",
    "covariate": "A covariate",
    "matern": "Matérn of smoothness 1.5",
    "anisotropy": "An ellipse",
    "error_variance": "Known error variances",
    "small_blocks": "Blocks of 40 m",
    "large_blocks": "Blocks of 400 m, gstat's 16 points",
    "large_blocks_fine": "Blocks of 400 m, gstat with 900 points",
    "polygons": "Polygons, gstat with 3,000 points",
    "draws": "4,000 draws on each side",
    "cv": "`krige.cv`",
    "cv_covariate": "`krige.cv` with a covariate",
}
SETTINGS = {
    "linear": {"trend": "linear"},
    "matern": {"smoothness": 1.5},
    "anisotropy": {"anisotropy": (4, 30)},
}
ONLY_VECCHIA = {"matern", "anisotropy", "error_variance"}


def with_sites(data, count):
    """Sites near some of the data, and a triangle and an L about each of the first few."""
    rng = np.random.default_rng(0)
    data = data.assign(error=rng.uniform(0.01, 0.2, len(data)).round(3))
    sites = data.sample(count, random_state=0)[["x", "y", "w"]].reset_index(drop=True)
    sites[["x", "y"]] += rng.uniform(-100, 100, (count, 2)).round(1)
    shapes = [[(-3, -2), (4, -1), (0, 5)], [(-4, -4), (4, -4), (4, -1), (-1, -1), (-1, 4), (-4, 4)]]
    rings = [
        (area, sites.x[area] + 80 * x, sites.y[area] + 80 * y)
        for area in range(count // 3)
        for x, y in [*shapes[area % 2], shapes[area % 2][0]]
    ]
    return {"data": data, "sites": sites, "rings": pd.DataFrame(rings, columns=["area", "x", "y"])}


def simulated():
    rng = np.random.default_rng(1)
    x, y, w = rng.uniform(0, 2000, 40).round(1), rng.uniform(0, 1500, 40).round(1), rng.random(40).round(2)
    z = np.exp(5 + np.sin(x / 300) * np.cos(y / 400) + w + 0.3 * rng.standard_normal(40)).round(1)
    return with_sites(pd.DataFrame({"x": x, "y": y, "w": w, "z": z}), 6)


def meuse(folder):
    import rdata

    table = rdata.read_rda(folder / "meuse.rda")["meuse"].reset_index(drop=True)
    return with_sites(table[["x", "y"]].assign(w=np.sqrt(table["dist"]), z=table["zinc"]), 60)


def with_gstat(tables):
    """`tables` and all gstat's answers."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        subprocess.run(["Rscript", Path(__file__).resolve().with_suffix(".R")], cwd=folder, check=True)
        return {path.stem: pd.read_csv(path) for path in sorted(Path(folder).glob("*.csv"))}


def predicted(case, tables, name, **settings):
    data, sites, rings = tables["data"], tables["sites"], tables["rings"]
    known, wanted = (table[["w"]] if "covariate" in case else None for table in (data, sites))
    errors = data["error"] if case == "error_variance" else None
    model = krigbench.method(name, **FIXED, **SETTINGS.get(case, {}), **settings)
    model.fit(data[["x", "y"]], np.log(data["z"]), known, error_variance=errors)
    if case.startswith("cv"):
        return model.leave_one_out()
    if case == "draws":
        draws = model.simulate(sites[["x", "y"]], 4000)
        return krigbench.Prediction(draws.mean(axis=0), draws.std(axis=0))
    if case == "polygons":
        return model.predict_areas([ring[["x", "y"]].to_numpy() for _, ring in rings.groupby("area")])
    return model.predict(sites[["x", "y"]], wanted, block={"small": 40, "large": 400}.get(case[:5]))


def differences(prediction, mean, variance):
    """The largest in the mean and in the standard deviation, each over the other's standard deviation."""
    sd = np.sqrt(variance)
    return float(np.max(np.abs(prediction.mean - mean) / sd)), float(np.max(np.abs(prediction.sd / sd - 1)))


def variograms(data):
    given = data[["x", "y"]], data["z"]
    return {
        "variogram": krigbench.variogram(*given, transform="log"),
        "variogram_covariate": krigbench.variogram(
            *given, data[["w"]], cutoff=1000, width=120, transform="log"
        ),
        "variogram_directions": krigbench.variogram(*given, directions=[90, 45, 0, -45], transform="log"),
    }


def pykrige(case, tables):
    from pykrige import OrdinaryKriging, UniversalKriging

    data, sites = tables["data"], tables["sites"]
    stretch = 4 if case == "anisotropy" else 1
    parameters = {
        "psill": FIXED["variance"],
        "range": 3 * FIXED["range"] * stretch**0.5,
        "nugget": FIXED["nugget"],
    }
    given = data["x"], data["y"], np.log(data["z"]), "exponential", parameters
    at = {}
    if case == "linear":
        model = UniversalKriging(*given, drift_terms=["regional_linear"])
    elif case == "covariate":
        model = UniversalKriging(*given, drift_terms=["specified"], specified_drift=[data["w"].to_numpy()])
        at = {"specified_drift_arrays": [sites["w"].to_numpy()]}
    else:
        model = OrdinaryKriging(*given, anisotropy_scaling=stretch, anisotropy_angle=30)
    return model.execute("points", sites["x"].to_numpy(), sites["y"].to_numpy(), **at)


def report(tables):
    def row(title, case, mean, variance):
        dense = ("vecchia", {"neighbors": len(tables["data"])}) if case in ONLY_VECCHIA else ("exact", {})
        found = [predicted(case, tables, name, **settings) for name, settings in (dense, ("vecchia", {}))]
        numbers = [number for each in found for number in differences(each, mean, variance)]
        print(f"| {title} | {' | '.join(f'{n:.0e}' if n < 5e-4 else f'{n:.3f}' for n in numbers)} |")

    print("| Case | Dense: mean | Dense: sd | `vecchia`: mean | `vecchia`: sd |\n|---|--:|--:|--:|--:|")
    for case, title in CASES.items():
        row(title, case, tables[case]["mean"], tables[case]["variance"])
    for case in "ordinary", "linear", "covariate", "anisotropy":
        row(f"PyKrige: {CASES[case].lower()}", case, *pykrige(case, tables))
    print("\n| Variogram | Bins | Bins with other pairs | Largest relative difference |\n|---|--:|--:|--:|")
    for case, ours in variograms(tables["data"]).items():
        theirs = tables[case]
        worst = (ours[theirs.columns] / theirs - 1).abs().max(axis=None)
        print(f"| {case} | {len(theirs)} | {(ours['pairs'] != theirs['pairs']).sum()} | {worst:.0e} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--meuse", type=Path, help="folder with sp's meuse.rda")
    task.add_argument("--store", type=Path, help="file for the answers on simulated data")
    options = parser.parse_args()
    warnings.simplefilter("ignore", krigbench.KrigbenchWarning)
    if options.meuse:
        report(with_gstat(meuse(options.meuse)))
    else:
        tables = with_gstat(simulated()).items()
        lines = [f"{json.dumps(name)}: {json.dumps(table.to_dict('list'))}" for name, table in tables]
        options.store.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
