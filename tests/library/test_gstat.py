"""Against gstat's answers on simulated data, which `benchmarks/versus_gstat.py --store` wrote."""

import json
import runpy
from pathlib import Path

import pandas as pd
import pytest
from project import ROOT

SCRIPT = runpy.run_path(str(ROOT / "benchmarks" / "versus_gstat.py"))
STORED = json.loads(Path(__file__).with_name("gstat.json").read_text())
TABLES = {name: pd.DataFrame(columns) for name, columns in STORED.items()}
# Where the two take other points for an area, or other random numbers, a share of the standard error.
TOLERANCES = {
    "small_blocks": 1e-5,
    "large_blocks": 0.06,
    "large_blocks_fine": 0.03,
    "polygons": 0.03,
    "draws": 0.08,
}


@pytest.mark.parametrize("case", SCRIPT["CASES"])
def test_predictions_are_gstat_s(case):
    methods = {"vecchia": {"neighbors": 40}} | ({} if case in SCRIPT["ONLY_VECCHIA"] else {"exact": {}})
    for name, settings in methods.items():
        ours, theirs = SCRIPT["predicted"](case, TABLES, name, **settings), TABLES[case]
        assert max(SCRIPT["differences"](ours, theirs["mean"], theirs["variance"])) < TOLERANCES.get(
            case, 1e-6
        )


def test_variograms_are_gstat_s():
    for case, ours in SCRIPT["variograms"](TABLES["data"]).items():
        pd.testing.assert_frame_equal(ours[TABLES[case].columns], TABLES[case], rtol=1e-9)
