"""Claims this run's files, and clears what a killed run left. It comes after any `onstart` of the user's."""

from krigbench.jobs.claims import ThisRun

# Within another workflow, the hooks and so the locks are that workflow's.
if workflow.is_main_process and PROJECT.samefile(workflow.basedir):
    THIS_RUN, earlier_hook = ThisRun(Path(".snakemake").absolute(), logger.warning), globals().get("onstart")
    if "--unlock" in sys.argv:
        THIS_RUN.unlock()

    onstart:
        try:
            THIS_RUN.start(
                inputs=[path for job in workflow.dag.jobs for path in job.input],
                outputs=[path for job in workflow.dag.needrun_jobs() for path in job.output],
                cluster_log=next(iter(log), "") if workflow.non_local_exec else None,
            )
        except InputError as error:
            raise WorkflowError(str(error)) from None
        if earlier_hook:
            earlier_hook()
        launch_starters(list(workflow.dag.needrun_jobs()))
