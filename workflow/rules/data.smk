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
        source=source_of,
    output:
        train="{root}/data/{dataset}/train.parquet",
        sites="{root}/data/{dataset}/sites.parquet",
        truth="{root}/data/{dataset}/truth.parquet",
        known="{root}/data/{dataset}/known.json",
    params:
        dataset=lambda wildcards: CONFIG.datasets[wildcards.dataset].model_dump(exclude={"demo"}),
        sha256=lambda wildcards: [
            CONFIG.sources[Path(path).name].sha256
            for path in source_of(wildcards)
            if Path(path).name in CONFIG.sources
        ],
        code=code_hash("krigbench.data.build"),
    log:
        "{root}/logs/split/{dataset}.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/split.py"
