"""Snakemake 9 starts one more repeating timer with every job. After a few hundred jobs they fill a core, slow
the fits and spoil their times. One timer does the same work."""

import atexit
import gc
import threading

from snakemake.scheduling.job_scheduler import JobScheduler

TIMER_PENDING = threading.Lock()


def wake_once(scheduler, delay):
    def wake():
        TIMER_PENDING.release()
        scheduler._open_jobs.release()

    if TIMER_PENDING.acquire(blocking=False):
        threading.Timer(delay, wake).start()


if hasattr(JobScheduler, "_schedule_reevalutation"):
    JobScheduler._schedule_reevalutation = wake_once

# Snakemake holds no large arrays, so frequent searches for garbage only slow its start and its exit.
gc.set_threshold(100_000)
atexit.register(gc.freeze)
