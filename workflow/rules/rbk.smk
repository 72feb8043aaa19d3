from krigbench.papers.rbk.schema import BasisDesign, batch_file

for root, study in PLANS:
    design = CONFIG.studies[study].design if root == FULL else CONFIG.studies[study].demo_design
    if not isinstance(design, BasisDesign):
        continue

    # One replicate is some thousands of small fits. One thread, so that they time alike.
    rule:
        name:
            "basis_design" + f"_for_{'demo_' * (root == DEMO)}{study}" * ((root, study) != (FULL, "rbk"))
        input:
            kernels=f"{FULL}/compiled/rbk",
        output:
            fits=[f"{root}/{study}/{batch_file(smoothness, '{replicate}')}" for smoothness in design.ranges],
        params:
            # More replicates leave the earlier ones as they are.
            design=design.model_copy(update={"replicates": 1}).model_dump_json(),
            call=function("krigbench.papers.rbk.simulation:write_replicate", "rbk"),
        log:
            f"{root}/{study}/logs/design/{{replicate}}.log",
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
