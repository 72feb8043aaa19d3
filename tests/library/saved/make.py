"""Saves a small model of each method, with its predictions in its notes. Later versions must repeat them.

Run it only for a new version of the format, and keep the older files.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import krigbench
from krigbench.model_file import VERSION

rng = np.random.default_rng(0)
table = pd.DataFrame({"lon": rng.uniform(178, 182, 106), "lat": rng.uniform(50, 53, 106)})
table.loc[104:, "lat"] = 54.0, 60.0
table["height"], table["soil"] = rng.random(106), rng.choice(["clay", "sand"], 106)
field = (
    np.sin(2 * table["lon"]) + np.cos(table["lat"]) + np.sin(7 * table["height"]) + (table["soil"] == "clay")
)
table["value"] = np.exp(field + 0.2 * rng.standard_normal(106))
table.loc[3, "value"] = np.nan
data, sites = table[:101], table[101:].drop(columns="value")
MODELS = {
    "exact": {"transform": "log", "trend": "linear", "measurement_error": 0.01},
    "vecchia": {"transform": "boxcox", "smoothness": 1.2, "anisotropy": True, "stationary": False},
    "auto": {},
}

for name, settings in MODELS.items():
    errors = None if name == "exact" else 0.01
    model = krigbench.method(name, geometry="sphere", **settings)
    model.fit(data[["lon", "lat"]], data["value"], data[["height", "soil"]], error_variance=errors)
    found = model.predict(sites[["lon", "lat"]], sites)
    notes = {
        "sites": sites.to_dict("list"),
        "expected": np.array([found.mean, found.sd, *found.interval()]).tolist(),
    }
    model.save(Path(__file__).with_name(f"{name}_{VERSION}.krig"), notes)
