"""The validated config, the plan of every study, and the functions that the rules share."""

import inspect
import math
import os
import re
import sys
import time
from functools import cache
from pathlib import Path

from krigbench import InputError, method_names
from krigbench.data import airs_zip
from krigbench.data.sources import MIRROR_VARIABLE, mirror_folder
from krigbench.fingerprint import code_hash
from krigbench.memory import machine_bytes
from krigbench.registry import method_class
from krigbench.studies.load import load_config
from krigbench.studies.plan import DEMO_LABEL, plan_study

PROJECT = Path(workflow.basedir)
NOTEBOOKS = PROJECT / "notebooks"
ENVIRONMENT = str(PROJECT / "environment.yml")
FULL, DEMO = "results", "results/demo"
STARTED = time.time()

if mirror_folder() is not None:
    # A relative mirror means relative to where the user stood, even under --directory.
    os.environ.update({MIRROR_VARIABLE: str(Path(workflow.workdir_init, mirror_folder()))})

try:
    CONFIG = load_config(PROJECT / "config", config)
    AIRS_ZIP = airs_zip.locate(CONFIG.options.airs_zip)
    PLANS = {
        (root, study): plan_study(CONFIG, study, demo=root == DEMO, has_airs_zip=AIRS_ZIP is not None)
        for root in (FULL, DEMO)
        for study in CONFIG.studies
    }
except InputError as error:
    sys.exit(f"Error: {error}")

# Snakemake heeds each job's mem_mb only when it has a total to share out.
if workflow.global_resources.get("mem_mb").value is None:
    workflow.register_resource("mem_mb", int(0.9 * machine_bytes() / 2**20))


wildcard_constraints:
    root=f"{FULL}|{DEMO}",
    study="|".join(CONFIG.studies),
    dataset="|".join(CONFIG.datasets),
    variant="[a-z][a-z0-9_]*",
    name="[a-z][a-z0-9_]*",


def plan_of(wildcards):
    return PLANS[wildcards.root, wildcards.study]


def run_of(wildcards):
    return plan_of(wildcards).run(wildcards.dataset, wildcards.method, wildcards.variant)


def source_of(wildcards):
    """The one file that a dataset is read from, if it has one."""
    dataset = CONFIG.datasets[wildcards.dataset]
    if dataset.kind == "airs" and AIRS_ZIP:
        return [str(AIRS_ZIP)]
    return [f"{FULL}/downloads/{dataset.file}"] if hasattr(dataset, "file") else []


def fit_file(wildcards, suffix, dataset=None, variant=None):
    folder = f"{wildcards.root}/{wildcards.study}/fits/{dataset or wildcards.dataset}/{wildcards.method}"
    return f"{folder}/{variant or run_of(wildcards).fit_variant}.{suffix}"


def donor_record(wildcards):
    """The record of the fit whose parameters this run takes as fixed, if it has one."""
    donor = run_of(wildcards).fixed_from
    return [fit_file(wildcards, "json", donor, "main")] if donor else []


def metrics_of(wildcards):
    tables = plan_of(wildcards).tables.values()
    return list(dict.fromkeys(m for table in tables if wildcards.dataset in table.datasets for m in table.metrics))


@cache
def method_hash(method):
    return code_hash(f"krigbench.methods.{method}")


def notebook_hash(source, *methods):
    """Covers the modules that a notebook imports, and the methods that it names."""
    text = Path(source).read_text(encoding="utf-8")
    named = [name for name in method_names() if f'method("{name}"' in text or name in methods]
    modules = [*re.findall(r"krigbench(?:\.\w+)+", text), *(f"krigbench.methods.{name}" for name in named)]
    return code_hash("krigbench.reporting.notebooks", *modules)


def threads_for(most, rows_each):
    """A thread for every `rows_each` training rows, up to `most`."""
    return lambda wildcards: min(most, math.ceil(CONFIG.datasets[wildcards.dataset].rows / rows_each))


def scaled(formula):
    """A resource from `formula`, whose arguments are any of n, sites, settings and threads.

    A job that is retried gets that much again for each attempt.
    """

    def resource(wildcards, threads, attempt):
        dataset = CONFIG.datasets[wildcards.dataset]
        known = {
            "n": dataset.rows,
            "sites": dataset.sites + math.prod(dataset.map_shape),
            "settings": method_class(wildcards.method).settings_type(**run_of(wildcards).settings),
            "threads": threads,
        }
        return attempt * math.ceil(formula(**{key: known[key] for key in inspect.signature(formula).parameters}))

    return resource


def method_pages(root, methods):
    """A method that a user has just added may have no notebook."""
    return [f"{root}/methods/{name}.md" for name in methods if (NOTEBOOKS / "methods" / f"{name}.py").exists()]


def study_pages(root, study):
    return [f"{root}/{study}/README.md", *method_pages(root, PLANS[root, study].methods)]


def site_pages(wildcards):
    pages = [page for study in CONFIG.options.studies for page in study_pages(wildcards.root, study)]
    return pages + method_pages(wildcards.root, CONFIG.options.methods or method_names())


def figure_inputs(root, study):
    plan = PLANS[root, study]
    parts = ("train.parquet", "sites.parquet", "truth.parquet", "known.json")
    return [
        *(f"{root}/data/{dataset}/{part}" for dataset in plan.datasets for part in parts),
        *(f"{root}/{study}/fits/{run.fit_key}.{suffix}" for run in plan.runs for suffix in ("parquet", "json")),
        *(f"{FULL}/downloads/{file}" for file in plan.outlines),
    ]


def table_files(root, study):
    return [
        f"{root}/{study}/tables/{name}.{suffix}"
        for name in CONFIG.studies[study].tables
        for suffix in ("csv", "md", "tex")
    ]


def figure_files(root, study):
    return [f"{root}/{study}/figures/{name}.png" for name in CONFIG.studies[study].figures]


def study_outputs(wildcards):
    root, study = wildcards.root, wildcards.study
    checks = [f"{FULL}/heaton/score_check.csv"] if (root, study) == (FULL, "heaton") else []
    return [*table_files(root, study), *figure_files(root, study), *checks]


def show_new_tables():
    for root, study in PLANS:
        summary = Path(root, study, "tables", "summary.txt")
        if summary.exists() and summary.stat().st_mtime >= STARTED:
            Path(root, study, "comparison.partial.csv").unlink(missing_ok=True)
            print(f"\n{summary.read_text(encoding='utf-8')}\nTables, figures and notebook: {root}/{study}/")


def salvage_finished_runs():
    """After a failure, compare what did finish, since the study's own tables wait for every run."""
    from krigbench.evaluation import comparison
    from krigbench.reporting.tables import summary

    for (root, study), plan in PLANS.items():
        folder = Path(root, study)
        logs = (folder / "logs").rglob("*.log")
        if not any(log.stat().st_mtime >= STARTED for log in logs):
            continue
        finished = [run for run in plan.runs if (folder / "fits" / f"{run.fit_key}.json").exists()]
        scores = comparison.gather_scores(plan.model_copy(update={"runs": finished}), folder)
        if len(finished) < len(plan.runs) and not scores.empty:
            published = comparison.read_published(PROJECT / "config" / "published" / f"{study}.csv")
            partial = comparison.compare(plan, scores, published)
            comparison.write_csv(folder / "comparison.partial.csv", partial)
            print(f"\n{summary(plan, partial)}\nThe runs that finished: {folder / 'comparison.partial.csv'}")
