rule verify:
    """Sets the finished studies' scores against the published ones, and fails if any differs. It fits nothing."""
    params:
        results=FULL,
        reference=str((Path() if Path("results/reference").is_dir() else PROJECT) / "results/reference"),
    log:
        f"{FULL}/logs/verify.log",
    localrule: True
    retries: 0
    conda:
        ENVIRONMENT
    script:
        "../../scripts/verify.py"
