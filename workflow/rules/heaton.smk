heaton_satellite = lambda wildcards: PLANS[wildcards.root, "heaton"].dataset("satellite")
EXTRA_INPUTS["heaton"] = lambda root: [
    f"{root}/heaton/{name}"
    for name in ["comparison.csv"]
    + ["score_check.csv"] * (root == FULL)
    + ["spde_profile/means.parquet", "spde_profile/fits.json"] * ("spde" in PLANS[root, "heaton"].methods)
]


rule spde_profile_fits:
    """SPDE on the satellite data at fixed ranges. Like any fit it reads no truth; the figure scores it."""
    input:
        train=lambda w: f"{w.root}/data/{heaton_satellite(w)}/train.parquet",
        sites=lambda w: f"{w.root}/data/{heaton_satellite(w)}/sites.parquet",
        main=lambda w: f"{w.root}/heaton/fits/{heaton_satellite(w)}/spde/main.json",
    output:
        means="{root}/heaton/spde_profile/means.parquet",
        fits="{root}/heaton/spde_profile/fits.json",
    params:
        call=function("krigbench.papers.heaton.profile_fits:fit_profile", "spde"),
    log:
        "{root}/heaton/logs/spde_profile.log",
    resources:
        mem_mb=lambda wildcards: 2500 if wildcards.root == FULL else 500,
        runtime=40,
    conda:
        ENVIRONMENT
    script:
        CALL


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
