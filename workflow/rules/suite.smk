EXTRA_INPUTS["suite"] = lambda root: [f"{root}/suite/tables/{name}.csv" for name in ("tasks", "standings", "parameters")]


rule suite_standings:
    """Pools each task's folds, and sets every run against the baseline and the training mean."""
    input:
        plan="{root}/suite/study.json",
        splits=lambda w: [
            f"{w.root}/data/{instance}/{part}.parquet"
            for task in PLANS[w.root, "suite"].datasets.values()
            for instance in task.instances
            for part in ("train", "truth")
        ],
        fits=lambda w: BATCHES.inputs_for(
            f"{w.root}/{path}"
            for run in PLANS[w.root, "suite"].runs
            for path in run.fit_files("parquet") + run.fit_files("json")
        ),
    output:
        EXTRA_INPUTS["suite"]("{root}"),
    params:
        call=function("krigbench.papers.suite.tables:write_standings"),
        recipes=lambda w: {name: CONFIG.datasets[name].model_dump() for name in PLANS[w.root, "suite"].datasets},
    log:
        "{root}/suite/logs/standings.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        CALL
