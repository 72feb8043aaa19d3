# The work is in the sites, and each is fitted by itself.
use rule fit as fit_lagp with:
    wildcard_constraints:
        method="lagp",
    threads: threads_for(most=56, rows_each=2_000)
    resources:
        mem_mb=scaled(lambda n, sites, threads: 400 + 4e-4 * (n + sites) + 3 * threads),
        runtime=scaled(lambda sites, threads: 5 + 2e-4 * sites / threads),
