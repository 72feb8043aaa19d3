"""Prints each score that differs from the published one, and fails if there is one."""

import sys
from pathlib import Path

from job import logged

from krigbench.reporting.verification import verify

with logged(snakemake):
    found = verify(Path(snakemake.params.results), Path(snakemake.params.reference))
    print(found.report)
print(found.report)
if found.failure:
    sys.exit(f"verify: {found.failure}")
