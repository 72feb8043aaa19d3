"""Runs one batch of the reduced-basis simulation."""

from job import logged

from krigbench import limit_threads
from krigbench.data.files import write_table
from krigbench.evaluation.fitting import compile_kernels
from krigbench.papers.rbk.simulation import run_batch
from krigbench.studies.schema import BasisDesign

with logged(snakemake), limit_threads(snakemake.threads):
    compile_kernels("rbk")
    design, batch = BasisDesign.model_validate_json(snakemake.params.design), snakemake.wildcards
    write_table(snakemake.output.fits, run_batch(design, float(batch.smoothness), int(batch.replicate)))
