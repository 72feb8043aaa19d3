"""Measures what the reduced-basis paper claims."""

from pathlib import Path

from job import logged

from krigbench.data.files import read_record, write_record
from krigbench.papers.rbk.claims import measure_application, measure_simulation, read_design
from krigbench.studies.schema import BasisDesign

with logged(snakemake):
    fits = read_design(
        BasisDesign.model_validate_json(snakemake.params.design), Path(snakemake.output.claims).parent
    )
    application = measure_application(*map(read_record, snakemake.input.records))
    write_record(snakemake.output.claims, measure_simulation(fits) | application)
