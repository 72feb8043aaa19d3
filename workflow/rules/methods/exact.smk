# One n x n matrix is held at a time.
use rule fit as fit_exact with:
    wildcard_constraints:
        method="exact",
    threads: threads_for(most=16, rows_each=1_000)
    resources:
        mem_mb=scaled(lambda n: 600 + 9e-6 * n**2),
        runtime=scaled(lambda n: 5 + 2e-11 * n**3),
