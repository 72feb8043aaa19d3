"""The Bonanza Creek Experimental Forest data of the R package spNNGP."""

from pathlib import Path

from krigbench.data.r_files import read_object
from krigbench.data.split import Split

COLUMNS = {"x": "x", "y": "y", "value": "FCH", "tree_cover": "PTC"}


def read_split(path: str | Path) -> Split:
    table = read_object(path)
    held_out = table["holdout"].to_numpy(float) == 1
    train, test = (
        {ours: table[theirs].to_numpy(float)[side] for ours, theirs in COLUMNS.items()}
        for side in (~held_out, held_out)
    )
    sites = {name: column for name, column in test.items() if name != "value"}
    return Split(train, sites, {name: test[name] for name in ("x", "y", "value")})
