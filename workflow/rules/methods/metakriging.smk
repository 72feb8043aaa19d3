# Each thread holds the covariance matrix of one subset.
use rule fit as fit_metakriging with:
    wildcard_constraints:
        method="metakriging",
    threads: threads_for(most=15, rows_each=2_000)
    resources:
        mem_mb=scaled(
            lambda n, settings, threads: 500
            + threads * (20 + 9e-6 * (n / settings.subsets if settings.subsets else 2_000) ** 2)
        ),
        runtime=scaled(lambda n: 10 + 4e-4 * n),
