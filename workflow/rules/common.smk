"""The validated config, and the names that every rule may use. `krigbench.jobs` holds the work behind them."""

import math
import os
import re
import sys
import time
from functools import partial
from pathlib import Path

from krigbench import InputError, method_names
from krigbench.fingerprint import code_hash
from krigbench.jobs import code as job_code
from krigbench.jobs import members as job_members
from krigbench.jobs import resources as job_resources
from krigbench.jobs.environment import prepare_environment
from krigbench.jobs.homes import Homes
from krigbench.jobs.planning import DEMO, FULL, Planning, download_file
from krigbench.jobs.reports import ReportFiles
from krigbench.memory import machine_bytes
from krigbench.registry import method_class
from krigbench.studies.load import load_config

STARTED = time.time()
ENVIRONMENT = str(PROJECT / "environment.yml")
FOLDERS = Homes(PROJECT, Path.cwd())
prepare_environment(workflow.workdir_init)

try:
    CONFIG = load_config(PROJECT / "config", config, own=Path("config"))
    PLANNING = Planning(CONFIG)
except InputError as error:
    sys.exit(f"Error: {error}")

REPORTS = ReportFiles(PLANNING, FOLDERS)

# For the rules of methods and of studies, a user's own included; see docs/extending.md.
PLANS, EXTRA_INPUTS = PLANNING.plans, REPORTS.extra
plan_of, dataset_of, run_of = PLANNING.plan_of, PLANNING.dataset_of, PLANNING.run_of
fit_file, project_file = PLANNING.fit_file, FOLDERS.file
scaled = partial(job_resources.scaled, PLANNING)
threads_for = partial(job_resources.threads_for, PLANNING)
tapered_row_entries = job_resources.tapered_row_entries
method_hash, function = job_code.method_hash, job_code.function
program = lambda *words: job_code.outside_program(Path(str(workflow.current_basedir)), *words)
CALL = str(PROJECT / "workflow" / "scripts" / "call.py")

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
