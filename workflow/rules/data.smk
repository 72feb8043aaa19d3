for file, source in CONFIG.sources.items():

    rule:
        name:
            "download_" + re.sub(r"\W", "_", file).lower()
        output:
            file=f"{FULL}/downloads/{file}",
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
        sources=sources_of,
    output:
        train="{root}/data/{dataset}/train.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        truth="{root}/data/{dataset}/truth.parquet",
        known="{root}/data/{dataset}/known.json",
    params:
        dataset=recipe_of,
        checksums=checksums_of,
        code=lambda wildcards: split_hash(dataset_of(wildcards).made_by),
    log:
        "{root}/logs/split/{dataset}.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/split.py"
