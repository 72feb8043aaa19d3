"""The study from a ZIP in the published layout to its page, as a user who has the real one will run it."""

import zipfile

import pytest
import yaml
from project import config, snakemake
from running import copy_checkout

from krigbench.data.build import build_split
from krigbench.evaluation.comparison import UNEXPLAINED
from krigbench.reporting.counts import published_cells
from krigbench.reporting.results import StudyResults

PUBLISHED_SPLITS = ["region1", "region2", "region3"]


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        for region in (config().datasets[name] for name in PUBLISHED_SPLITS):
            split = build_split(config().datasets[region.demo])
            for name, part in {"training": split.train, "validation": split.truth}.items():
                rows = zip(part["y"], part["x"], part["value"], strict=True)
                archive.writestr(f"{region.folder}/{name}.csv", "".join(f"{y},{x},{z}\n" for y, x, z in rows))
    return path


def shrink(path):
    """To the demo's sizes and settings, and without the coastlines, which are a download."""
    study = yaml.safe_load(path.read_text(encoding="utf-8")) | {"outlines": []}
    for name, dataset in study["datasets"].items():
        if dataset["kind"] == "airs":
            small = study["datasets"][f"demo_{name.partition('_')[0]}"]
            dataset |= {"rows": small["rows"], "sites": small["sites"]}
            dataset["map_step"] = dataset["map_step"] and small["map_step"]
    for run in study["runs"]:
        run |= {"settings": run.get("settings", {}) | run.get("demo", {}), "by_dataset": {}}
        run["draws"] = min(run.get("draws", 1), 2)
    path.write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")


@pytest.mark.slow
def test_a_supplied_zip_gives_verdicts_with_causes_and_no_word_of_the_stand_in(tmp_path):
    project = copy_checkout(tmp_path / "project")
    shrink(project / "config/studies/bradley.yaml")
    option = f"airs_zip={write_zip(tmp_path / 'airs.zip')}"
    snakemake(project, "results/bradley/README.md", "--config", option, project=project)
    results = StudyResults(project / "results/bradley")
    cells = published_cells(results)
    judged = cells["dataset"].isin(PUBLISHED_SPLITS) & (cells["metric"] != "semivariogram")
    assert judged.any() and (judged == (cells["verdict"] != "not comparable")).all()
    assert not cells.duplicated(["dataset", "method", "variant", "metric"]).any()
    assert not cells["note"].str.contains(UNEXPLAINED, regex=False).any()
    page = (results.folder / "README.md").read_text(encoding="utf-8")
    assert "stand-in" not in page.lower()
    assert "5.61 ppm²" in page and "scores that we can judge reproduce" in page
