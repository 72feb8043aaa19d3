"""The validated config, the plan of every study, and the functions that the rules share."""

import hashlib
import inspect
import math
import os
import re
import sys
import time
from functools import cache
from pathlib import Path

from krigbench import InputError, method_names
from krigbench.papers.bradley import airs_zip
from krigbench.atomic import write_text
from krigbench.data.sources import MIRROR_VARIABLE, mirror_folder
from krigbench.fingerprint import code_hash
from krigbench.memory import machine_bytes
from krigbench.registry import method_class
from krigbench.studies.load import load_config
from krigbench.studies.expand import DEMO_LABEL, plan_study
from krigbench.studies.plan import batch_file, split_instance

PROJECT = Path(workflow.basedir)
NOTEBOOKS = PROJECT / "notebooks"
# The working folder may add config, rules and notebooks, in the project's own layout.
HOMES = [PROJECT] if PROJECT.samefile(".") else [PROJECT, Path.cwd()]
ENVIRONMENT = str(PROJECT / "environment.yml")
FULL, DEMO = "results", "results/demo"
STARTED = time.time()
# By study, a function from the results folder to more files that its figures and its notebook read.
EXTRA_INPUTS = {}

if mirror_folder() is not None:
    # A relative mirror means relative to where the user stood, even under --directory.
    os.environ.update({MIRROR_VARIABLE: str(Path(workflow.workdir_init, mirror_folder()))})

try:
    CONFIG = load_config(PROJECT / "config", config, own=Path("config"))
    AIRS_ZIP = airs_zip.locate(CONFIG.options.airs_zip)
    PLANS = {
        (root, study): plan_study(CONFIG, study, demo=root == DEMO, has_airs_zip=AIRS_ZIP is not None)
        for root in (FULL, DEMO)
        for study in CONFIG.studies
    }
except InputError as error:
    sys.exit(f"Error: {error}")

# Not a parameter of the fits, so that a longer limit keeps those that finished.
config.update(time_limit=CONFIG.options.time_limit)

# Snakemake heeds each job's mem_mb only when it has a total to share out.
if workflow.global_resources.get("mem_mb").value is None:
    workflow.register_resource("mem_mb", int(0.9 * machine_bytes() / 2**20))


wildcard_constraints:
    root=f"{FULL}|{DEMO}",
    study="|".join(CONFIG.studies),
    dataset=rf"(?:{'|'.join(CONFIG.datasets)})(?:-[1-9]\d*)?",
    variant="[a-z][a-z0-9_]*",
    name="[a-z][a-z0-9_]*",


def project_file(path):
    """A list of the working folder's file at `path`, or else of the project's, or an empty one."""
    return [str(home / path) for home in HOMES if (home / path).is_file()][-1:]


def rule_files(folder):
    """A file in the working folder takes the place of the project's of the same name."""
    return {path.stem: path for home in HOMES for path in sorted((home / folder).glob("[a-z]*.smk"))}


def published_file(study):
    return project_file(f"config/published/{study}.csv")


def notebook_of(kind, name):
    return (project_file(f"notebooks/{kind}/{name}.py") or [str(NOTEBOOKS / "any_study.py")])[0]


def plan_of(wildcards):
    return PLANS[wildcards.root, wildcards.study]


def dataset_name(wildcards):
    return split_instance(wildcards.dataset)[0]


def dataset_of(wildcards):
    return CONFIG.datasets[dataset_name(wildcards)]


def run_of(wildcards):
    return plan_of(wildcards).run(dataset_name(wildcards), wildcards.method, wildcards.variant)


def recipe_of(wildcards):
    """What makes one instance of a dataset. More replicates leave the earlier ones as they are."""
    recipe = dataset_of(wildcards).model_dump(exclude={"demo"})
    return recipe | ({"replicates": 1} if "replicates" in recipe else {})


def downloads_of(wildcards):
    dataset = dataset_of(wildcards)
    files = [] if dataset.kind == "airs" and AIRS_ZIP else dataset.downloads
    return {f"{FULL}/downloads/{file}": CONFIG.sources[file].sha256 for file in files}


def checksums_of(wildcards):
    """A user's file counts by its checksum and is no input, since braces in its name would be wildcards."""
    return downloads_of(wildcards) | dataset_of(wildcards).checksums


def sources_of(wildcards):
    return [str(AIRS_ZIP)] if dataset_of(wildcards).kind == "airs" and AIRS_ZIP else list(downloads_of(wildcards))


def fit_file(wildcards, suffix, dataset=None, variant=None):
    folder = f"{wildcards.root}/{wildcards.study}/fits/{dataset or wildcards.dataset}/{wildcards.method}"
    return f"{folder}/{variant or run_of(wildcards).fit_variant}.{suffix}"


def donor_record(wildcards):
    """The record of the fit whose parameters this run takes as fixed, if it has one."""
    donor = run_of(wildcards).fixed_from
    return [fit_file(wildcards, "json", donor, "main")] if donor else []


def metrics_of(wildcards):
    tables = plan_of(wildcards).tables.values()
    return list(dict.fromkeys(m for table in tables if dataset_name(wildcards) in table.datasets for m in table.metrics))


split_hash = cache(code_hash)


@cache
def method_hash(method):
    return code_hash(f"krigbench.methods.{method}")


def program(*words):
    """An outside command. A word that names a file beside the rule means that file, and its edits refit."""
    beside = {word: Path(str(workflow.current_basedir), word) for word in map(str, words)}
    own = {word: path for word, path in beside.items() if os.path.isfile(path)}
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in own.values()))
    return {"command": [str(own.get(str(word), word)) for word in words], "code_hash": digest.hexdigest()[:16]}


def notebook_hash(source, *methods):
    """Covers the modules that a notebook imports, and the methods that it names."""
    text = Path(source).read_text(encoding="utf-8")
    named = [name for name in method_names() if f'method("{name}"' in text or name in methods]
    modules = [*re.findall(r"krigbench(?:\.\w+)+", text), *(f"krigbench.methods.{name}" for name in named)]
    return code_hash("krigbench.reporting.notebooks", *modules)


def threads_for(most, rows_each):
    """A thread for every `rows_each` training rows, up to `most`."""
    return lambda wildcards: min(most, math.ceil(dataset_of(wildcards).rows / rows_each))


def tapered_row_entries(train, rows, settings):
    from krigbench.studies import sizing

    return sizing.tapered_row_entries(train, rows, settings)


def scaled(formula):
    """A resource from `formula`, whose arguments are any of n, sites, settings, threads and train.

    `train` is the path of the training data. The formula is evaluated again once that file exists.
    A job that is retried gets that much again for each attempt.
    """

    def resource(wildcards, threads, attempt):
        dataset, settings = dataset_of(wildcards), run_of(wildcards).settings
        if wildcards.method not in CONFIG.programs:
            settings = method_class(wildcards.method).settings_type(**settings)
        known = {
            "n": dataset.rows,
            "sites": dataset.sites + dataset.map_cells,
            "settings": settings,
            "threads": threads,
            "train": Path(wildcards.root, "data", wildcards.dataset, "train.parquet"),
        }
        return attempt * math.ceil(formula(**{key: known[key] for key in inspect.signature(formula).parameters}))

    return resource


def method_pages(root, methods):
    """A method that a user has just added may have no notebook."""
    return [f"{root}/methods/{name}.md" for name in methods if project_file(f"notebooks/methods/{name}.py")]


def study_pages(root, study):
    return [f"{root}/{study}/README.md", *method_pages(root, PLANS[root, study].methods)]


def site_pages(wildcards):
    pages = [page for study in CONFIG.options.studies for page in study_pages(wildcards.root, study)]
    return pages + method_pages(wildcards.root, CONFIG.options.methods or method_names())


def design_batches(root, study):
    if (design := PLANS[root, study].design) is None:
        return []
    replicates = range(1, design.replicates + 1)
    return [f"{root}/{study}/{batch_file(nu, number)}" for nu in design.ranges for number in replicates]


def station_records(wildcards):
    """The fit of rbk at the paper's bandwidth, and its search."""
    plan = plan_of(wildcards)
    runs = [plan.run(plan.dataset("us_stations"), "rbk", variant) for variant in ("main", "search")]
    return [f"{wildcards.root}/{run.fit_files('json')[0]}" for run in runs]


def extra_inputs(root, study):
    return EXTRA_INPUTS[study](root) if study in EXTRA_INPUTS else []


def figure_inputs(root, study):
    plan = PLANS[root, study]
    parts = ("train.parquet", "sites.parquet", "truth.parquet", "known.json")
    datasets = [name for name, dataset in plan.datasets.items() if dataset.instances == [name]]
    unreplicated = [run for run in plan.own_runs if run.dataset in datasets]
    return [
        *(f"{root}/data/{dataset}/{part}" for dataset in datasets for part in parts),
        *(f"{root}/{path}" for run in unreplicated for kind in ("parquet", "json") for path in run.fit_files(kind)),
        *design_batches(root, study),
        *(f"{FULL}/downloads/{file}" for file in plan.outlines),
        *extra_inputs(root, study),
    ]


def table_files(root, study):
    return [
        f"{root}/{study}/tables/{name}.{suffix}"
        for name in CONFIG.studies[study].tables
        for suffix in ("csv", "md", "tex")
    ]


def figure_files(root, study):
    return [f"{root}/{study}/figures/{name}.png" for name in CONFIG.studies[study].figures]


def reported(path, study, kind, caption):
    """`path`, flagged for `snakemake --report`. That reads each caption from a file, as a template of RST."""
    text = re.sub(r"[^\w\s]|_", r"\\\g<0>", " ".join(caption.split()))
    source = Path(".snakemake", "captions", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.rst").absolute()
    if not source.exists():
        write_text(source, f"{text}\n")
    labels = lambda wildcards: {"name": Path(path).stem, "data": PLANS[wildcards.root, study].data}
    return report(path, caption=str(source), category=study, subcategory=kind, labels=labels)


def reported_tables(study):
    titles = {f"{name}.csv": table.title for name, table in CONFIG.studies[study].tables.items()}
    return [
        reported(path, study, "Tables", titles[name]) if (name := Path(path).name) in titles else path
        for path in table_files("{root}", study)
    ]


def reported_figures(study):
    captions = CONFIG.studies[study].figures
    return [reported(path, study, "Figures", captions[Path(path).stem]) for path in figure_files("{root}", study)]


def study_outputs(wildcards):
    root, study = wildcards.root, wildcards.study
    return [*table_files(root, study), *figure_files(root, study), *extra_inputs(root, study)]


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
        finished = [
            run for run in plan.runs if all(Path(root, p).exists() for p in run.score_files() + run.fit_files("json"))
        ]
        if 0 < len(finished) < len(plan.runs):
            scores = comparison.gather_scores(finished, Path(root))
            published = comparison.read_published(*published_file(study))
            partial = comparison.compare(plan, scores, published)
            comparison.write_csv(folder / "comparison.partial.csv", partial)
            print(f"\n{summary(plan, partial)}\nThe runs that finished: {folder / 'comparison.partial.csv'}")
