use rule fit as fit_rbk with:
    wildcard_constraints:
        method="rbk",
    threads: threads_for(most=2, rows_each=20_000)
    resources:
        mem_mb=scaled(lambda n, sites, settings: 370 + 5e-4 * (n + sites) + 1e-4 * settings.across(n) ** 4),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-6 * (n + sites) + 1e-9 * settings.across(n) ** 6),
