from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/scheduler.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/report.smk"


# Any other file there, or in the working folder's workflow/rules/, holds rules of a study's own.
for stage, rule_file in rule_files("workflow/rules").items():
    if stage not in ("scheduler", "common", "data", "fit", "score", "report", "cluster"):

        include: rule_file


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


# Last, because it adjusts every rule above.
if (PROJECT / "workflow/rules/cluster.smk").exists():

    include: "workflow/rules/cluster.smk"


onsuccess:
    show_new_tables()


onerror:
    salvage_finished_runs()
