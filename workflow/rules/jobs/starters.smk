"""Local jobs start from a process that has already loaded the libraries; see krigbench/jobs/starter.py."""

from krigbench.jobs import starter
from krigbench.registry import own_method_names

# Drawing has a starter of its own, so that its libraries stay out of the fits' peak memory.
STARTERS = {
    ("split.py", "compile.py", "fit.py", "score.py", "batch.py", "call.py"): [
        "krigbench.jobs.batches",
        "krigbench.jobs.fits",
        "krigbench.jobs.scores",
        "krigbench.jobs.splits",
    ],
    ("compare.py", "tables.py", "figures.py", "notebook.py"): [
        "krigbench.reporting.figures.draw",
        "krigbench.reporting.notebooks",
    ],
}
# Fewer jobs would not repay a starter's own start.
LEAST_JOBS = 4


def launch_starters(jobs):
    # Elsewhere, a process that has loaded the system's libraries may crash after a fork.
    if sys.platform != "linux" or workflow.non_local_exec:
        return
    used = {job.wildcards.get(key) for job in jobs for key in ("method", "name")}
    used |= {batch.method for batch in BATCHES.all if any(job.rule.name == batch.rule for job in jobs)}
    methods = [f"krigbench.methods.{name}" for name in method_names() if name in used - {*own_method_names()}]
    for scripts, modules in STARTERS.items():
        if sum(Path(job.rule.script or "").name in scripts for job in jobs) >= LEAST_JOBS:
            starter.launch(scripts, ["snakemake.iocontainers", "snakemake.logging", *modules, *methods])
