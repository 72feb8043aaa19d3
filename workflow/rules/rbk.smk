rule basis_design:
    """One replicate at one smoothness: a thousand or so small fits. One thread, so that they time alike."""
    input:
        kernels=f"{FULL}/compiled/rbk",
    output:
        fits="{root}/{study}/design/smoothness{smoothness}/replicate{replicate}.parquet",
    params:
        # More replicates leave the earlier ones as they are.
        design=lambda wildcards: plan_of(wildcards).design.model_copy(update={"replicates": 1}).model_dump_json(),
        code=code_hash("krigbench.papers.rbk.simulation", "krigbench.methods.rbk"),
    log:
        "{root}/{study}/logs/design/{smoothness}/{replicate}.log",
    resources:
        mem_mb=600,
        runtime=15,
    conda:
        ENVIRONMENT
    script:
        "../scripts/basis_design.py"


rule basis_claims:
    input:
        batches=lambda wildcards: design_batches(wildcards.root, wildcards.study),
        records=station_records,
    output:
        claims="{root}/{study}/claims.json",
    params:
        design=lambda wildcards: plan_of(wildcards).design.model_dump_json(),
        code=code_hash("krigbench.papers.rbk.claims"),
    log:
        "{root}/{study}/logs/claims.log",
    resources:
        mem_mb=600,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/basis_claims.py"
