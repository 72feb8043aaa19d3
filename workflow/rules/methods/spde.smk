# There is about one vertex for each datum and site, or far fewer where a cutoff merges the data.
# A second thread is busy for about half the time. In the integration, each holds a factor of its own.
use rule fit as fit_spde with:
    wildcard_constraints:
        method="spde",
    threads: threads_for(most=2, rows_each=250_000)
    resources:
        mem_mb=scaled(
            lambda n, sites, settings, threads: 400
            + (n / 3 if settings.cutoff else min(n + sites, 5 * n))
            * 0.006
            * (threads if settings.integration == "ccd" else 1)
        ),
        runtime=scaled(lambda n: 10 + 2e-4 * n),
