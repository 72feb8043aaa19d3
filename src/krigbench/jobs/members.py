"""What the scripts need to know of each split, fit or score in a job."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from krigbench.jobs.batches import Batch, Member
from krigbench.jobs.planning import FULL, Planning, Wildcards, job_file

FIT_INPUTS = {"train": "train.parquet", "sites": "sites.parquet", "known": "known.json"}


def split_of(planning: Planning, member: Member) -> dict[str, Any]:
    """The arguments of `krigbench.jobs.splits.write_split`, for a simulation."""
    return {
        "recipe": planning.recipe_of(member),
        "instance": member.dataset,
        "train": member.data("train.parquet"),
    }


def fit_of(planning: Planning, member: Member) -> dict[str, Any]:
    """The fields of a `krigbench.jobs.fits.Fit`."""
    run = planning.run_of(member)
    return {
        "settings": run.settings,
        "noise_setting": run.noise_setting,
        **{key: member.data(name) for key, name in FIT_INPUTS.items()},
        "predictions": member.file("fits", "parquet"),
        "record": member.file("fits", "json"),
        "log": member.file("logs/fit", "log"),
    }


def score_inputs(planning: Planning, job: Wildcards) -> list[str]:
    """The truth, the sites, the predictions for the spread and for the mean, and the record."""
    run = planning.run_of(job)
    fitted = (run.fit_variant, "parquet"), (run.mean_variant, "parquet"), (run.fit_variant, "json")
    return [
        *(f"{job.root}/data/{job.dataset}/{part}.parquet" for part in ("truth", "sites")),
        *(planning.fit_file(job, suffix, variant=variant) for variant, suffix in fitted),
    ]


def score_of(planning: Planning, job: Wildcards) -> dict[str, Any]:
    return {
        "inputs": score_inputs(planning, job),
        "output": job_file(job, "scores", "json"),
        "scoring": planning.run_of(job).scoring.model_dump(),
        "metrics": planning.metrics_of(job),
        "true_parameters": planning.dataset_of(job).true_parameters,
    }


def describe(planning: Planning, batch: Batch, replicate: str | None) -> list[dict[str, Any]]:
    of_member = {"split": split_of, "fit": fit_of, "score": score_of}[batch.stage]
    return [of_member(planning, member) for member in batch.members_in(replicate)]


def inputs(planning: Planning, batch: Batch, replicate: str | None) -> list[str]:
    members = batch.members_in(replicate)
    if batch.stage == "fit":
        data = (member.data(name) for member in members for name in FIT_INPUTS.values())
        return [*dict.fromkeys(data), f"{FULL}/compiled/{batch.method}"]
    return [path for member in members if batch.stage == "score" for path in score_inputs(planning, member)]


def digest(members: Sequence[dict[str, Any]]) -> str:
    """Snakemake stores a job's parameters once for each output, so a batch is tracked by this instead."""
    return hashlib.sha256(json.dumps(members, sort_keys=True).encode()).hexdigest()[:16]
