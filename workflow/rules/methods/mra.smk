use rule fit as fit_mra with:
    wildcard_constraints:
        method="mra",
    threads: threads_for(most=16, rows_each=5_000)
    resources:
        mem_mb=scaled(lambda n, sites, threads: 450 + 2e-3 * n + 40 * threads),
        runtime=scaled(lambda n, sites: 5 + 1e-4 * (n + sites)),
