for file, source in CONFIG.sources.items():

    rule:
        name:
            "download_" + re.sub(r"\W", "_", file).lower()
        output:
            file=download_file(file),
        params:
            url=source.url,
            sha256=source.sha256,
        log:
            f"{FULL}/logs/download/{file}.log",
        localrule: True
        resources:
            mem_mb=300,
        conda:
            ENVIRONMENT
        script:
            "../scripts/download.py"


rule split:
    input:
        sources=PLANNING.sources_of,
    output:
        train="{root}/data/{dataset}/train.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        truth="{root}/data/{dataset}/truth.parquet",
        known="{root}/data/{dataset}/known.json",
    params:
        dataset=PLANNING.recipe_of,
        checksums=PLANNING.checksums_of,
        code=lambda wildcards: job_code.split_hash(dataset_of(wildcards).made_by),
    log:
        "{root}/logs/split/{dataset}.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/split.py"
