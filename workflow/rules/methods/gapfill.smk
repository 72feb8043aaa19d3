use rule fit as fit_gapfill with:
    wildcard_constraints:
        method="gapfill",
    threads: threads_for(most=4, rows_each=20_000)
    resources:
        mem_mb=scaled(lambda n, sites: 400 + 4e-4 * (n + sites)),
        runtime=scaled(lambda sites: 5 + 2e-5 * sites),
