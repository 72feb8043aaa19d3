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


# The template of the rules in methods/. Its own constraint matches no method.
rule fit:
    input:
        train="{root}/data/{dataset}/train.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        known="{root}/data/{dataset}/known.json",
        donor=PLANNING.donor_record,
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
