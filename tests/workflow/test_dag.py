"""A dry run of everything: the published studies and the demo."""

import re

import pytest
from project import ROOT, snakemake
from releases import each_release, unpack

import krigbench
from krigbench.memory import machine_bytes
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config

pytestmark = pytest.mark.xdist_group("dag")


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    printed = snakemake(
        tmp_path_factory.mktemp("dag"),
        "all",
        "demo",
        "--dry-run",
        "--cores",
        "56",
        "--config",
        "replicates=2",
    )
    blocks = re.findall(r"(?m)^(?:local)?rule (\w+):\n((?: +.*\n)+)", printed)
    return [{"rule": rule, **dict(re.findall(r"(?m)^ +(\w+): (.*)", body))} for rule, body in blocks]


@pytest.fixture(scope="module")
def fits(jobs):
    return [job for job in jobs if job["rule"].startswith("fit")]


def paths(job, side):
    return job[side].split(", ") if side in job else []


def test_every_planned_fit_is_a_job_of_its_methods_own_rule(fits):
    twice = load_config(ROOT / "config", {"replicates": 2})
    plans = [plan_study(twice, study, demo=demo) for study in twice.studies for demo in (False, True)]
    planned = {
        f"results/{'demo/' * (plan.data == 'demo')}{path}"
        for plan in plans
        for run in plan.own_runs
        for path in run.fit_files("json")
    }
    made = [
        (job["rule"], path)
        for job in fits
        for path in paths(job, "output")
        if re.search("/fits/.*json", path)
    ]
    assert sorted(path for _, path in made) == sorted(planned)
    assert all(rule.split("_for_")[0] == f"fit_{path.split('/')[-2]}" for rule, path in made)
    in_demo = {job["rule"].split("_for_")[0] for job in fits if "results/demo/" in job["output"]}
    assert in_demo == {f"fit_{name}" for name in krigbench.method_names()}


def test_no_fit_can_read_the_truth(jobs, fits):
    maker = {path: job for job in jobs for path in paths(job, "output")}
    assert any("truth.parquet" in job.get("input", "") for job in jobs)
    fits = fits + [job for job in jobs if job["rule"] in {"derive_settings", "spde_profile_fits"}]
    for job in fits:
        for path in paths(job, "input"):
            # Other fits are held to this same test, so nothing can come round through them.
            from_split = path.endswith(("/train.parquet", "/sites.parquet", "/known.json"))
            from_fit = maker[path] in fits
            assert from_split or from_fit or not paths(maker[path], "input"), (job["output"], path)
            assert "downloads" not in path


def test_every_fit_declares_memory_and_time_that_follow_its_size(fits):
    sizes = {}
    for job in fits:
        memory, minutes = (
            int(re.search(rf"\b{key}=(\d+)", job["resources"])[1]) for key in ("mem_mb", "runtime")
        )
        assert 0 < memory <= machine_bytes() / 2**20 and minutes > 0 and "log" in job
        if "/satellite/" in job["output"] or "/demo_elevation/" in job["output"]:
            sizes.setdefault(job["rule"].split("_for_")[0], {})["demo" in job["output"]] = memory
    assert all(size[True] < size[False] for size in sizes.values())


def test_the_demo_downloads_nothing_and_no_job_touches_the_reference(jobs):
    assert not [
        job for job in jobs if "results/demo" in job.get("output", "") and "downloads" in job.get("input", "")
    ]
    assert not [job for job in jobs if "results/reference" in str(job)]


@each_release
def test_every_result_path_of_a_release_is_still_made(jobs, release, tmp_path):
    released = (unpack(release, tmp_path) / "paths.txt").read_text().split()
    assert released and set(released) - {path for job in jobs for path in paths(job, "output")} == set()
