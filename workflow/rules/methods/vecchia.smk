use rule fit as fit_vecchia with:
    wildcard_constraints:
        method="vecchia",
    threads: threads_for(most=8, rows_each=10_000)
    resources:
        mem_mb=scaled(lambda n, sites, settings: 500 + (5e-4 + 8e-6 * settings.neighbors) * n + 1e-4 * sites),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-8 * (n + sites) * (settings.neighbors * settings.scales) ** 2),
