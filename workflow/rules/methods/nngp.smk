use rule fit as fit_nngp with:
    wildcard_constraints:
        method="nngp",
    threads: threads_for(most=8, rows_each=10_000)
    resources:
        mem_mb=scaled(lambda n, sites, settings: 450 + (4e-4 + 8e-6 * settings.neighbors) * n + 1e-4 * sites),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-7 * (n + sites) * settings.neighbors**2),
