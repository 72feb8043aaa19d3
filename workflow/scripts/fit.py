"""Fits one method to one dataset, and predicts at its sites."""

from job import logged

from krigbench.data.files import read_record
from krigbench.jobs.fits import Fit, carry_out

with logged(snakemake):
    given, settings = snakemake.input, dict(snakemake.params.settings)
    for donor in given.donor:
        settings |= {key: read_record(donor)["parameters"][key] for key in ("variance", "range", "nugget")}
    extras = {"declared_mb": snakemake.resources.get("mem_mb")}
    for path in given.derived:
        extras["derived"] = read_record(path)["settings"]
        settings |= extras["derived"]
    files = given.train, given.sites, given.known, snakemake.output.predictions, snakemake.output.record
    fit = Fit(settings, snakemake.params.noise_setting, *files, snakemake.log[0], extras)
    carry_out(snakemake.wildcards.method, [fit], snakemake.threads, snakemake.config["time_limit"])
