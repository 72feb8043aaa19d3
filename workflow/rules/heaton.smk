EXTRA_INPUTS["heaton"] = lambda root: [f"{FULL}/heaton/score_check.csv"] if root == FULL else []


rule score_stored_predictions:
    """An outside check of the score formulas, on predictions that the competition's authors stored."""
    input:
        predictions=[f"{FULL}/downloads/pp2-sim-pred.csv", f"{FULL}/downloads/pp2-real-pred.csv"],
        grids=[f"{FULL}/downloads/{CONFIG.datasets[name].file}" for name in ("simulated", "satellite")],
        published=PROJECT / "config" / "published" / "heaton.csv",
    output:
        check=f"{FULL}/heaton/score_check.csv",
    params:
        code=code_hash("krigbench.evaluation.scores", "krigbench.data.heaton"),
    log:
        f"{FULL}/heaton/logs/score_check.log",
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/score_stored_predictions.py"
