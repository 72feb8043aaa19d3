EXTRA_INPUTS["beyond"] = lambda root: [
    f"{root}/beyond/tables/{name}.csv" for name in ("rankings", "changes", "calibration", "test_scorings")
]


rule beyond_intervals:
    """Block-bootstrap intervals and calibration, of the study's own runs and of those that it borrows."""
    input:
        plan="{root}/beyond/study.json",
        truth=lambda w: [f"{w.root}/data/{name}/truth.parquet" for name in PLANS[w.root, "beyond"].datasets],
        predictions=lambda w: [
            f"{w.root}/{path}" for run in PLANS[w.root, "beyond"].runs for path in run.fit_files("parquet")
        ],
        scorings=project_file("config/test_scorings.csv"),
    output:
        EXTRA_INPUTS["beyond"]("{root}"),
    params:
        call=function("krigbench.papers.beyond.tables:write_intervals"),
    log:
        "{root}/beyond/logs/intervals.log",
    resources:
        mem_mb=600,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        CALL
