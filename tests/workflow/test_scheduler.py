"""The one patch to Snakemake."""

import inspect
import subprocess
import sys

from project import ROOT
from snakemake.scheduling.job_scheduler import JobScheduler

MANY_JOBS = """
import os, runpy, sys, threading, types
from snakemake.scheduling.job_scheduler import JobScheduler
runpy.run_path(sys.argv[1])
scheduler = types.SimpleNamespace(_open_jobs=threading.Semaphore(0))
JobScheduler._schedule_reevalutation(scheduler, 0)
assert scheduler._open_jobs.acquire(timeout=60)
for _ in range(50):
    JobScheduler._schedule_reevalutation(scheduler, 600)
print(sum(getattr(thread, "interval", 0) == 600 for thread in threading.enumerate()), flush=True)
os._exit(0)
"""


def test_snakemake_still_has_the_hook_that_is_patched():
    """If this fails, see whether the timers still multiply, and mend or delete scheduler.smk."""
    assert "self._schedule_reevalutation(" in inspect.getsource(JobScheduler.schedule)
    original = inspect.getsource(JobScheduler._schedule_reevalutation)
    assert (
        "(self, delay" in original and "threading.Timer(" in original and "_open_jobs.release()" in original
    )


def test_many_jobs_share_one_timer_that_wakes_the_scheduler():
    command = sys.executable, "-c", MANY_JOBS, ROOT / "workflow/rules/scheduler.smk"
    assert subprocess.check_output(command, text=True) == "1\n"
