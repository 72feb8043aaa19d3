# The work is in the sites, which are fitted in blocks. Python's share of a block limits the threads.
use rule fit as fit_lagp with:
    wildcard_constraints:
        method="lagp",
    threads: threads_for(most=16, rows_each=2_000)
    resources:
        mem_mb=scaled(lambda n, sites, threads: 400 + 4e-4 * (n + sites) + 12 * threads),
        runtime=scaled(lambda sites, threads: 5 + 1e-4 * sites / threads),
