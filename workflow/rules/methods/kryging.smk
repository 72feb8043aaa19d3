# Each thread solves one bootstrap field at a time, and keeps its basis only to reorthogonalise.
# In a sweep over orders, every field's solve waits with its vectors between one order and the next.
# Without a `grid` there is about a cell for each datum, and more where the data have gaps.
use rule fit as fit_kryging with:
    wildcard_constraints:
        method="kryging",
    threads: threads_for(most=10, rows_each=40_000)
    resources:
        mem_mb=scaled(
            lambda n, settings, threads: 360
            + 1e-6
            * settings.cell_count(1.5 * n)
            * (400 + 28 * settings.bootstrap + threads * (300 + 24 * settings.order * settings.reorthogonalize))
        ),
        runtime=scaled(
            lambda n, settings: 5
            + 2e-9
            * settings.cell_count(1.5 * n)
            * settings.order
            * (40 + settings.bootstrap + 2 * settings.max_iterations * (settings.estimator == "profile"))
        ),
