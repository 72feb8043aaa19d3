"""How long finished jobs took, from the notes that Snakemake keeps of them."""

import json
from base64 import urlsafe_b64encode
from pathlib import Path


def job_seconds(outputs: list[str]) -> dict[str, float]:
    """The wall time of every job behind `outputs` that Snakemake has a note of, by the job's log."""
    seconds: dict[str, float] = {}
    seen, pending = set(outputs), list(outputs)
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
