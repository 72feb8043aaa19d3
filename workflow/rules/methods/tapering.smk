# The studies' data are gridded. The likelihood, or solver="cholesky", stores a factor as well.
use rule fit as fit_tapering with:
    wildcard_constraints:
        method="tapering",
    threads: threads_for(most=8, rows_each=10_000)
    resources:
        mem_mb=scaled(
            lambda n, sites, settings, threads: 380
            + 50 * threads
            + n * (0.1 if settings.estimator == "likelihood" or settings.solver == "cholesky" else 7e-4)
        ),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-5 * sites + 1e-3 * n * (settings.estimator == "likelihood")),
