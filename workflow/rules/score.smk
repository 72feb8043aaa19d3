rule score:
    input:
        truth="{root}/data/{dataset}/truth.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        predictions=lambda wildcards: fit_file(wildcards, "parquet"),
        means=lambda wildcards: fit_file(wildcards, "parquet", variant=run_of(wildcards).mean_variant),
        record=lambda wildcards: fit_file(wildcards, "json"),
    output:
        scores="{root}/{study}/scores/{dataset}/{method}/{variant}.json",
    params:
        scoring=lambda wildcards: run_of(wildcards).scoring.model_dump(),
        metrics=PLANNING.metrics_of,
        true_parameters=lambda wildcards: dataset_of(wildcards).true_parameters,
        code=code_hash("krigbench.evaluation.scoring"),
    log:
        "{root}/{study}/logs/score/{dataset}/{method}/{variant}.log",
    resources:
        mem_mb=300,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/score.py"


rule compare:
    input:
        scores=lambda w: [f"{w.root}/{path}" for run in plan_of(w).runs for path in run.score_files()],
        claims=lambda w: [f"{w.root}/{w.study}/claims.json"] if plan_of(w).claims else [],
        published=lambda wildcards: FOLDERS.published(wildcards.study),
    output:
        plan="{root}/{study}/study.json",
        scores="{root}/{study}/scores.csv",
        comparison="{root}/{study}/comparison.csv",
    params:
        plan=lambda wildcards: plan_of(wildcards).model_dump_json(),
        code=code_hash("krigbench.evaluation.comparison"),
    log:
        "{root}/{study}/logs/compare.log",
    resources:
        mem_mb=300,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/compare.py"
