# Memory goes on the packed factors that are kept for prediction, and on a square one for each thread.
# Blocks of equal area are unevenly filled, so they are taken as 1.4 times the average.
use rule fit as fit_partition with:
    wildcard_constraints:
        method="partition",
    threads: threads_for(most=8, rows_each=3_000)
    resources:
        mem_mb=scaled(
            lambda n, settings, threads: 550
            + 0.002 * n
            + min(4e-6 * n * (block := min(n, 1.4 * n / math.prod(settings.blocks) if settings.blocks else settings.block_size)), 3000)
            + 12e-6 * threads * block**2
        ),
        runtime=scaled(lambda n: 10 + 3e-4 * n),
