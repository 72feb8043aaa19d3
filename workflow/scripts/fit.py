"""Fits one method to one dataset, and predicts at its sites."""

from pathlib import Path

from job import logged

from krigbench.data.files import read_record, write_record
from krigbench.evaluation.fitting import fit_files
from krigbench.evaluation.supervision import supervised
from krigbench.registry import method_class

with logged(snakemake):
    settings = dict(snakemake.params.settings)
    if snakemake.params.noise_setting:
        settings[snakemake.params.noise_setting] = read_record(snakemake.input.known)["noise_variance"]
    for donor in snakemake.input.donor:
        settings |= {key: read_record(donor)["parameters"][key] for key in ("variance", "range", "nugget")}
    extras = {"declared_mb": snakemake.resources.get("mem_mb")}
    for path in snakemake.input.derived:
        extras["derived"] = read_record(path)["settings"]
        settings |= extras["derived"]
    # Imports are not to count against the time limit.
    method_class(snakemake.wildcards.method)
    paths = map(Path, (snakemake.input.train, snakemake.input.sites, snakemake.output.predictions))
    record = supervised(
        lambda: fit_files(snakemake.wildcards.method, settings, *paths, snakemake.threads),
        snakemake.config["time_limit"],
        snakemake.log[0],
    )
    write_record(snakemake.output.record, record | extras)
    print(f"converged: {record['converged']}; {record['fit_seconds'] + record['predict_seconds']:.1f} s")
