# Each pair of data within the taper takes about 200 bytes, with its share of the factor.
use rule fit as fit_tapering with:
    wildcard_constraints:
        method="tapering",
    threads: threads_for(most=8, rows_each=10_000)
    resources:
        mem_mb=scaled(
            lambda n, settings, threads, train: 350 + 40 * threads + 1e-4 * n * tapered_row_entries(train, n, settings)
        ),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-5 * sites + 1e-3 * n * (settings.estimator == "likelihood")),
