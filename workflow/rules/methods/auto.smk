use rule fit as fit_auto with:
    wildcard_constraints:
        method="auto",
    threads: threads_for(most=8, rows_each=2_000)
    resources:
        # Each thread holds a fold, and larger data get fewer folds.
        mem_mb=scaled(lambda n, sites, threads: 550 + 1.5e-3 * n + 2e-3 * min(n * threads, max(n, 1e6)) + 1e-3 * sites),
        runtime=scaled(lambda n, sites: 10 + 1e-5 * (n + sites)),
