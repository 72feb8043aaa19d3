from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/scheduler.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/heaton.smk"
include: "workflow/rules/rbk.smk"


rule all:
    """Every study on the published data, and the site."""
    default_target: True
    input:
        f"{FULL}/site",


rule demo:
    """Every study and method on small embedded data, and their site."""
    input:
        f"{DEMO}/site",


for study in CONFIG.studies:

    rule:
        name:
            study
        input:
            study_pages(FULL, study),


onsuccess:
    show_new_tables()


onerror:
    salvage_finished_runs()
