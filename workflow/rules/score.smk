SCORING_CODE = code_hash("krigbench.evaluation.scoring")


rule score:
    input:
        partial(job_members.score_inputs, PLANNING),
    output:
        scores="{root}/{study}/scores/{dataset}/{method}/{variant}.json",
    params:
        score=partial(job_members.score_of, PLANNING),
        code=SCORING_CODE,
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
        scores=lambda w: BATCHES.inputs_for(f"{w.root}/{path}" for run in plan_of(w).runs for path in run.score_files()),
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
