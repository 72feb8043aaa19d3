"""Copies one study to results/reference."""

import json
from base64 import urlsafe_b64encode
from pathlib import Path

from job import logged

from krigbench import InputError
from krigbench.reporting.publish import publish
from krigbench.reporting.results import StudyResults
from krigbench.studies.schema import Config


def job_seconds(outputs):
    """The wall time of every job behind `outputs` that Snakemake has a note of, by the job's log."""
    seconds, seen, pending = {}, set(outputs), list(outputs)
    while pending:
        try:
            note = Path(".snakemake/metadata", urlsafe_b64encode(pending.pop().encode()).decode())
            job = json.loads(note.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            continue
        if job["log"] and job["starttime"] and job["endtime"]:
            log = job["log"][0]
            seconds[log] = max(seconds.get(log, 0), round(job["endtime"] - job["starttime"], 1))
        pending += set(job["input"]) - seen
        seen.update(job["input"])
    return dict(sorted(seconds.items()))


with logged(snakemake):
    config, study = Config.model_validate_json(snakemake.params.config), snakemake.params.study
    if config.options.methods:
        raise InputError("only a whole study is published; run again without the config key 'methods'")
    publish(
        StudyResults(Path("results", study)),
        Path("results/reference", study),
        Path(snakemake.params.checkout),
        config,
        job_seconds(snakemake.input),
    )
