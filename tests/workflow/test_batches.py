"""Replicates that share jobs, in a study of two small simulations."""

import re
import shutil

import numpy as np
import pytest
from examples import write
from project import ROOT, snakemake

from krigbench.data.files import read_record, read_table
from krigbench.evaluation.fitting import fit_files

pytestmark = pytest.mark.xdist_group("batches")

STUDY = """
title: Two simulations
tables: {scores: {title: Scores, datasets: [small, large]}}
datasets:
  small: &field
    {kind: sampled_field, title: Small, units: m, cells_across: 15, rows: 150, sites: 30, seed: 1,
     replicates: 2, mean: 3, variance: 1, nugget: 0.1, range: 0.2}
  large: {<<: *field, cells_across: 20, rows: 300}
runs:
  - {method: edw}
  - {method: kryging, sweep: {order: [3, 9]}, settings: {estimator: start, start_ranges: [0.1], bootstrap: 4}}
"""
TARGET, FITS = "results/mine/scores.csv", "results/mine/fits"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write(folder := tmp_path_factory.mktemp("batches"), {"config/studies/mine.yaml": STUDY})
    snakemake(folder, TARGET)
    return folder


def planned(folder, *arguments):
    """The rule of each job that would run, and all that the dry run prints."""
    printed = snakemake(folder, TARGET, "--dry-run", *arguments)
    return sorted(re.findall(r"(?m)^(?:local)?rule (\w+):", printed)), printed


def test_a_member_of_a_batch_is_the_fit_that_it_would_be_alone(folder, tmp_path):
    for name in ("small-1/kryging/main_order3", "large-2/kryging/main_order9", "large-1/edw/main"):
        record, data = (
            read_record(folder / FITS / f"{name}.json"),
            folder / "results/data" / name.split("/")[0],
        )
        alone = tmp_path / "alone.parquet"
        fit_files(
            record["method"], record["settings"], data / "train.parquet", data / "sites.parquet", alone, 1
        )
        np.testing.assert_allclose(
            read_table(folder / FITS / f"{name}.parquet")["mean"], read_table(alone)["mean"]
        )
        assert record["waited_for_core"] in {True, False}
        assert read_record(folder / "results/mine/scores" / f"{name}.json")["rmse"] < 2


def test_more_replicates_reuse_the_finished_ones_and_a_batch_has_its_methods_resources(folder):
    changes = "--set-threads", "fit_edw=2", "--set-resources", "fit_edw:mem_mb=777", "fit_edw:queue=short"
    jobs, printed = planned(folder, *changes, "--config", "replicates=3")
    batches = [
        f"{verb}_{name}_for_mine_replicates_small" for verb in ("fit", "score") for name in ("edw", "kryging")
    ]
    assert jobs == ["compare", *batches, "split_for_mine_replicates_small"]
    assert not re.search(r"output: .*(small|large)-[12]/", printed)
    job = printed.partition(f"rule {batches[0]}:")[2].partition("\n[")[0]
    assert "threads: 2" in job and "mem_mb=777" in job and "queue=short" in job


def test_a_deleted_member_is_made_again_when_a_job_needs_it(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    for path in (TARGET, f"{FITS}/large-2/edw/main.parquet", "results/mine/scores/large-2/edw/main.json"):
        (copy / path).unlink()
    jobs, printed = planned(copy)
    assert jobs == ["compare", *(f"{verb}_edw_for_mine_replicates_small" for verb in ("fit", "score"))]
    assert "wildcards: replicate=2" in printed


def test_a_rule_with_an_input_of_its_own_is_not_batched(tmp_path):
    rule = (
        ROOT / "workflow/rules/methods/edw.smk"
    ).read_text() + '    input:\n        train="mine.parquet",\n'
    write(
        tmp_path,
        {"config/studies/mine.yaml": STUDY, "workflow/rules/methods/edw.smk": rule, "mine.parquet": ""},
    )
    jobs = planned(tmp_path)[0]
    assert jobs.count("fit_edw") == 4 and jobs.count("fit_kryging_for_mine_replicates_small") == 2


def test_a_flag_that_names_the_methods_rule_reaches_every_replicate(folder):
    assert planned(folder, "--forcerun", "fit_edw")[0].count("fit_edw") == 4
