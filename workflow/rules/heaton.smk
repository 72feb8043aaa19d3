EXTRA_INPUTS["heaton"] = lambda root: [f"{FULL}/heaton/score_check.csv"] if root == FULL else []


rule score_stored_predictions:
    """An outside check of the score formulas, on predictions that the competition's authors stored."""
    input:
        predictions=[download_file(f"pp2-{name}-pred.csv") for name in ("sim", "real")],
        grids=[download_file(CONFIG.datasets[name].file) for name in ("simulated", "satellite")],
        published=PROJECT / "config" / "published" / "heaton.csv",
    output:
        check=f"{FULL}/heaton/score_check.csv",
    params:
        call=function("krigbench.papers.heaton.score_check:write_check"),
    log:
        f"{FULL}/heaton/logs/score_check.log",
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        CALL
