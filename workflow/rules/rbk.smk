rule basis_design:
    """One replicate at one smoothness: a thousand or so small fits. One thread, so that they time alike."""
    input:
        kernels=f"{FULL}/compiled/rbk",
    output:
        fits="{root}/{study}/design/smoothness{smoothness}/replicate{replicate}.parquet",
    params:
        # More replicates leave the earlier ones as they are.
        design=lambda wildcards: plan_of(wildcards).design.model_copy(update={"replicates": 1}).model_dump_json(),
        call=function("krigbench.papers.rbk.simulation:write_batch", "rbk"),
    log:
        "{root}/{study}/logs/design/{smoothness}/{replicate}.log",
    resources:
        mem_mb=600,
        runtime=15,
    conda:
        ENVIRONMENT
    script:
        CALL


rule basis_claims:
    input:
        batches=lambda wildcards: REPORTS.batches(wildcards.root, wildcards.study),
        # The fit at the paper's bandwidth, and the search, both with the paper's trend.
        records=lambda w: [
            f"{w.root}/{w.study}/fits/{plan_of(w).dataset('us_stations')}/rbk/{variant}.json"
            for variant in ("ols_trend", "search_ols")
        ],
    output:
        claims="{root}/{study}/claims.json",
    params:
        design=lambda wildcards: plan_of(wildcards).design.model_dump_json(),
        call=function("krigbench.papers.rbk.claims:write_claims"),
    log:
        "{root}/{study}/logs/claims.log",
    resources:
        mem_mb=600,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        CALL
