use rule fit as fit_periodic_embedding with:
    wildcard_constraints:
        method="periodic_embedding",
    threads: threads_for(most=4, rows_each=20_000)
    resources:
        mem_mb=scaled(lambda n, sites, threads: 380 + (1.1e-3 + 1.5e-4 * threads) * (n + sites)),
        runtime=scaled(lambda n, sites: 5 + 5e-5 * (n + sites)),
