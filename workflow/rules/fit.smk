rule compile:
    output:
        touch(f"{FULL}/compiled/{{name}}"),
    params:
        code=lambda wildcards: method_hash(wildcards.name),
    log:
        f"{FULL}/logs/compile/{{name}}.log",
    priority: 2
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/compile.py"


rule derive_settings:
    """Derives some settings of a fit from the training data, as a paper's authors did."""
    input:
        train="{root}/data/{dataset}/train.parquet",
    output:
        derived="{root}/{study}/procedures/{dataset}/{method}/{variant}.json",
    params:
        call=function("krigbench.evaluation.procedures:carry_out"),
        procedure=lambda wildcards: run_of(wildcards).procedure.model_dump(),
        code=lambda wildcards: code_hash(f"krigbench.papers.{wildcards.study}.procedures"),
    log:
        "{root}/{study}/logs/procedure/{dataset}/{method}/{variant}.log",
    threads: threads_for(most=8, rows_each=10_000)
    resources:
        mem_mb=scaled(lambda n, threads: 600 + 5e-3 * n * threads),
        runtime=scaled(lambda n: 10 + 3e-4 * n),
    conda:
        ENVIRONMENT
    script:
        CALL


# The template of the rules in methods/. Its own constraint matches no method.
rule fit:
    input:
        train="{root}/data/{dataset}/train.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        known="{root}/data/{dataset}/known.json",
        donor=PLANNING.donor_record,
        derived=PLANNING.procedure_record,
        # Not ancient(): Snakemake would then skip the check of this rule's params after an edit.
        kernels=f"{FULL}/compiled/{{method}}",
    output:
        predictions="{root}/{study}/fits/{dataset}/{method}/{variant}.parquet",
        record="{root}/{study}/fits/{dataset}/{method}/{variant}.json",
    wildcard_constraints:
        method="TEMPLATE",
    params:
        settings=lambda wildcards: run_of(wildcards).settings,
        noise_setting=lambda wildcards: run_of(wildcards).noise_setting,
        code=lambda wildcards: method_hash(wildcards.method),
    log:
        "{root}/{study}/logs/fit/{dataset}/{method}/{variant}.log",
    conda:
        ENVIRONMENT
    script:
        str(PROJECT / "workflow" / "scripts" / "fit.py")


# The template for a method that is an outside program; see docs/extending.md.
rule fit_program:
    input:
        train="{root}/data/{dataset}/train.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        known="{root}/data/{dataset}/known.json",
    output:
        predictions="{root}/{study}/fits/{dataset}/{method}/{variant}.parquet",
        record="{root}/{study}/fits/{dataset}/{method}/{variant}.json",
    wildcard_constraints:
        method="TEMPLATE",
    params:
        settings=lambda wildcards: run_of(wildcards).settings,
        noise_setting=lambda wildcards: run_of(wildcards).noise_setting,
    log:
        "{root}/{study}/logs/fit/{dataset}/{method}/{variant}.log",
    resources:
        mem_mb=2000,
        runtime=60,
    conda:
        ENVIRONMENT
    script:
        str(PROJECT / "workflow" / "scripts" / "fit_program.py")


for rule_file in FOLDERS.rule_files("workflow/rules/methods").values():

    include: rule_file
