"""After a kill or a power cut, the same command carries on. Snakemake alone would want --unlock and
--rerun-incomplete first."""

import atexit
import shutil
import socket
from pathlib import Path

import psutil
from snakemake.dag import DAG


def has_died(marker):
    """A run on another host cannot be seen from here, so it counts as alive."""
    host, _, pid = marker.name.rpartition("-")
    if host != socket.gethostname():
        return False
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def clear_abandoned_locks(state):
    """Each run keeps a marker while it lives. If all the others have died, the locks are nobody's."""
    own = state / "runs" / f"{socket.gethostname()}-{psutil.Process().pid}"
    # A container can give a new run the number of the one that was killed.
    reused = own.exists()
    own.parent.mkdir(parents=True, exist_ok=True)
    own.touch()
    atexit.register(own.unlink, missing_ok=True)
    others = [marker for marker in own.parent.iterdir() if marker != own]
    if (others or reused) and all(map(has_died, others)):
        shutil.rmtree(state / "locks", ignore_errors=True)
        for marker in others:
            marker.unlink(missing_ok=True)


async def rerun_incomplete(dag, check=DAG.check_incomplete):
    # These settings do not exist yet while the Snakefile is read.
    dag.workflow.dag_settings.force_incomplete = True
    await check(dag)


DAG.check_incomplete = rerun_incomplete
if workflow.is_main_process:
    clear_abandoned_locks(Path(".snakemake").absolute())
