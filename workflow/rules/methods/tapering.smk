# A given taper_range with the default solver is taken to mean a grid, which needs no factor.
use rule fit as fit_tapering with:
    wildcard_constraints:
        method="tapering",
    threads: threads_for(most=8, rows_each=10_000)
    resources:
        mem_mb=scaled(
            lambda n, settings, threads: 350
            + 40 * threads
            + n * 1e-4 * (
                settings.neighbors
                if settings.taper_range is None
                else 1000 if settings.estimator == "likelihood" or settings.solver == "cholesky" else 7
            )
        ),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-5 * sites + 1e-3 * n * (settings.estimator == "likelihood")),
