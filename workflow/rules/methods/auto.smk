use rule fit as fit_auto with:
    wildcard_constraints:
        method="auto",
    threads: threads_for(most=8, rows_each=2_000)
    resources:
        mem_mb=scaled(lambda n, sites, threads: 450 + 1.5e-3 * n + 1.2e-3 * min(n * threads, max(n, 1e6)) + 2e-4 * sites),
        runtime=scaled(lambda n, sites: 10 + 1e-5 * (n + sites)),
