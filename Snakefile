from pathlib import Path

from snakemake.utils import min_version

from krigbench.jobs import endings

min_version("9.27")

# As a module, this workflow has another's folder for `workflow.basedir`, and may follow that one's rules.
PROJECT = Path(str(workflow.current_basedir))
OTHERS_RULES = set(workflow.rules)


report: "workflow/report/workflow.rst"


include: "workflow/rules/scheduler.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/report.smk"


# Any other file there, or in the working folder's workflow/rules/, holds rules of a study's own.
RULE_FILES = FOLDERS.rule_files("workflow/rules")
for stage, rule_file in RULE_FILES.items():
    if stage not in ("scheduler", "common", "data", "fit", "score", "report", "cluster", "resume"):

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
            REPORTS.study_pages(FULL, study),


# A user's own study or rule may have this name.
if "verify" not in {rule.name for rule in workflow.rules}:

    include: "workflow/rules/report/verify.smk"


include: "workflow/rules/cluster.smk"
include: "workflow/rules/jobs/batches.smk"
include: "workflow/rules/jobs/starters.smk"
include: RULE_FILES["resume"]


onsuccess:
    for text in endings.new_tables(PLANNING, STARTED):
        print(text)


onerror:
    for text in endings.salvaged_runs(PLANNING, FOLDERS, STARTED):
        print(text)
