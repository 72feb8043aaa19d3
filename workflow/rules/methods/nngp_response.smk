use rule fit as fit_nngp_response with:
    wildcard_constraints:
        method="nngp_response",
    threads: threads_for(most=16, rows_each=5_000)
    resources:
        mem_mb=scaled(lambda n, sites, settings: 450 + (4e-4 + 8e-6 * settings.neighbors) * n + 1e-4 * sites),
        runtime=scaled(lambda n, sites, settings: 5 + 1e-9 * (n + sites) * settings.neighbors**2 * (500 + settings.chains * settings.draws)),
