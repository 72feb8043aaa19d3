"""Claims this run's files, and clears what a killed run left. It comes after any `onstart` of the user's."""

from krigbench.jobs.claims import ThisRun
from krigbench.jobs.leftovers import check_cluster_jobs


def claim_files(run):
    pending = list(workflow.dag.needrun_jobs())
    submitted = [number for job in pending for number in workflow.persistence.external_jobids(job)]
    inputs = [path for job in workflow.dag.jobs for path in job.input]
    outputs = [path for job in pending for path in job.output]
    try:
        for note in check_cluster_jobs(submitted) + run.start(inputs, outputs):
            logger.warning(note)
    except InputError as error:
        raise WorkflowError(str(error)) from None


# Within another workflow, the hooks and so the locks are that workflow's.
if workflow.is_main_process and PROJECT.samefile(workflow.basedir):
    THIS_RUN, earlier_hook = ThisRun(Path(".snakemake").absolute()), globals().get("onstart")
    if "--unlock" in sys.argv:
        for note in THIS_RUN.unlock():
            logger.warning(note)

    onstart:
        claim_files(THIS_RUN)
        if earlier_hook:
            earlier_hook()
