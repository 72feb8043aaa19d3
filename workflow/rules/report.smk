from krigbench.reporting.provenance import drawing_modules
from krigbench.studies.expand import DEMO_LABEL


include: "report/captions.smk"


for study in CONFIG.studies:

    rule:
        name:
            f"tables_{study}"
        input:
            plan=f"{{root}}/{study}/study.json",
            comparison=f"{{root}}/{study}/comparison.csv",
        output:
            reported_tables(study),
            summary=f"{{root}}/{study}/tables/summary.txt",
        params:
            code=code_hash("krigbench.reporting.paper_table"),
        log:
            f"{{root}}/{study}/logs/tables.log",
        resources:
            mem_mb=300,
            runtime=5,
        conda:
            ENVIRONMENT
        script:
            "../scripts/tables.py"

    rule:
        name:
            f"figures_{study}"
        input:
            lambda wildcards, study=study: BATCHES.inputs_for(REPORTS.for_figures(wildcards.root, study)),
            plan=f"{{root}}/{study}/study.json",
            scores=f"{{root}}/{study}/scores.csv",
        output:
            reported_figures(study),
        params:
            code=code_hash(*drawing_modules(study)),
        log:
            f"{{root}}/{study}/logs/figures.log",
        resources:
            mem_mb=1200,
            runtime=10,
        conda:
            ENVIRONMENT
        script:
            "../scripts/figures.py"

    # No output is declared, because Snakemake would delete the published study before the job began.
    rule:
        name:
            f"publish_{study}"
        input:
            REPORTS.study_pages(FULL, study),
        params:
            study=lambda wildcards, study=study: study,
            checkout=str(PROJECT),
            config=lambda wildcards: CONFIG.model_dump_json(),
        log:
            f"{FULL}/{study}/logs/publish.log",
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../scripts/publish.py"


rule method_notebook:
    input:
        source=lambda wildcards: FOLDERS.notebook("methods", wildcards.name),
        kernels=f"{FULL}/compiled/{{name}}",
    output:
        page="{root}/methods/{name}.md",
        executed="{root}/methods/{name}.ipynb",
    params:
        show_code=True,
        code=lambda w: job_code.notebook_hash(FOLDERS.notebook("methods", w.name), w.name, "exact"),
    log:
        "{root}/logs/notebook/{name}.log",
    # Only the site waits for these, so they are kept to fill the cores at the end.
    priority: -1
    resources:
        mem_mb=1200,
        runtime=15,
    conda:
        ENVIRONMENT
    script:
        "../scripts/notebook.py"


use rule method_notebook as study_notebook with:
    input:
        REPORTS.for_notebook,
        source=lambda wildcards: FOLDERS.notebook("studies", wildcards.study),
    output:
        page="{root}/{study}/README.md",
        executed="{root}/{study}/README.ipynb",
    params:
        show_code=False,
        code=lambda w: job_code.notebook_hash(FOLDERS.notebook("studies", w.study), study=w.study),
    log:
        "{root}/{study}/logs/notebook.log",
    priority: 0


use rule method_notebook as tutorial with:
    input:
        source=lambda wildcards: FOLDERS.notebook("tutorials", wildcards.name),
        kernels=f"{FULL}/compiled/auto",
    output:
        page="{root}/tutorials/{name}.md",
        executed="{root}/tutorials/{name}.ipynb",
    params:
        show_code=True,
        code=lambda w: job_code.notebook_hash(FOLDERS.notebook("tutorials", w.name), "auto", "vecchia"),
        tools=code_hash("krigbench.toolkit.diagnosis", "krigbench.toolkit.rasters"),
    log:
        "{root}/logs/tutorials/{name}.log",
    # They need optional libraries, which the site looks for in Snakemake's own environment.
    conda:
        None


rule whole_site:
    input:
        REPORTS.site_pages,
        manual=sorted((PROJECT / "docs").glob("*.*")),
    output:
        directory("{root}/site"),
    params:
        root=lambda wildcards: wildcards.root,
        studies=list(dict.fromkeys([*CONFIG.options.studies, *CONFIG.studies])),
        label=lambda wildcards: DEMO_LABEL if wildcards.root == DEMO else "",
        manual=lambda wildcards: str(PROJECT / "docs"),
        reference=lambda wildcards: str(PROJECT / "results/reference") if wildcards.root == DEMO else "",
        code=code_hash("krigbench.reporting.site.build"),
    log:
        "{root}/logs/site.log",
    resources:
        mem_mb=600,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_site.py"


rule site:
    """The site of whatever is finished. It has no inputs, so it can start no fit."""
    params:
        root=FULL,
        studies=list(dict.fromkeys([*CONFIG.options.studies, *CONFIG.studies])),
        label="",
        manual=str(PROJECT / "docs"),
        reference="",
    log:
        f"{FULL}/logs/site_so_far.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_site.py"
