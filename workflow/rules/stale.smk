rule stale:
    """Lists the published studies whose code or config has changed since. It starts no other job."""
    params:
        config=lambda wildcards: CONFIG.model_dump_json(),
    log:
        f"{FULL}/logs/stale.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/stale.py"
