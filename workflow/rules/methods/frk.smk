use rule fit as fit_frk with:
    wildcard_constraints:
        method="frk",
    threads: threads_for(most=2, rows_each=20_000)
    resources:
        mem_mb=scaled(lambda n, sites, settings: 450 + 1e-3 * n + 1.2e-4 * settings.function_count(n) ** 2),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-6 * (n + sites) + 5e-9 * settings.function_count(n) ** 3),
