"""Flags a study's tables and figures for `snakemake --report`."""

from krigbench.jobs.reports import caption_file


def reported(path, study, kind, caption):
    source = caption_file(caption, Path(".snakemake", "captions").absolute())
    labels = lambda wildcards: {"name": Path(path).stem, "data": PLANS[wildcards.root, study].data}
    return report(path, caption=str(source), category=study, subcategory=kind, labels=labels)


def reported_tables(study):
    titles = {f"{name}.csv": table.title for name, table in CONFIG.studies[study].tables.items()}
    return [
        reported(path, study, "Tables", titles[name]) if (name := Path(path).name) in titles else path
        for path in REPORTS.tables("{root}", study)
    ]


def reported_figures(study):
    captions = CONFIG.studies[study].figures
    return [reported(path, study, "Figures", captions[Path(path).stem]) for path in REPORTS.figures("{root}", study)]
