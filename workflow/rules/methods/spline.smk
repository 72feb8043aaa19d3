# Above max_points the method declines before it allocates anything.
use rule fit as fit_spline with:
    wildcard_constraints:
        method="spline",
    threads: threads_for(most=4, rows_each=1_000)
    resources:
        mem_mb=scaled(lambda n, settings: 450 + 3.2e-5 * min(n, settings.max_points) ** 2),
        runtime=scaled(lambda n, settings: 5 + 5e-11 * min(n, settings.max_points) ** 3),
