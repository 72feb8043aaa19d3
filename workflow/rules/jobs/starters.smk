"""Local jobs start from a process that has already loaded the libraries; see krigbench/jobs/starter.py."""

import atexit
from contextlib import ExitStack

from krigbench.jobs import starter

# Fewer jobs would not repay a starter's own start.
LEAST_JOBS = 4


def launch_starters(jobs):
    if workflow.non_local_exec:
        return
    used = {job.wildcards.get(key) for job in jobs for key in ("method", "name")}
    used |= {batch.method for batch in BATCHES.all if any(job.rule.name == batch.rule for job in jobs)}
    atexit.register((running := ExitStack()).close)
    for scripts in starter.MODULES:
        if sum(Path(job.rule.script or "").name in scripts for job in jobs) >= LEAST_JOBS:
            running.enter_context(starter.serving(scripts, used))
