use rule fit as fit_edw with:
    wildcard_constraints:
        method="edw",
    threads: threads_for(most=16, rows_each=5_000)
    resources:
        mem_mb=scaled(lambda n, sites: 400 + 4e-4 * (n + sites)),
        runtime=scaled(lambda n, sites: 5 + 1e-9 * n * (n + sites)),
