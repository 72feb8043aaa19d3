use rule fit as fit_predictive_process with:
    wildcard_constraints:
        method="predictive_process",
    threads: threads_for(most=12, rows_each=8_000)
    resources:
        mem_mb=scaled(
            lambda n, sites, settings, threads: 380 + 35 * threads + 1.1e-6 * settings.working_bytes(n)
        ),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-9 * (n + sites) * settings.knot_count(n) ** 2),
