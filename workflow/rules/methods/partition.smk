# Memory holds the packed factors that are kept for prediction, and a square one on each thread.
# Data on a grid need less. Blocks of equal area are unevenly filled, hence the 1.4.
use rule fit as fit_partition with:
    wildcard_constraints:
        method="partition",
    threads: threads_for(most=8, rows_each=3_000)
    resources:
        mem_mb=scaled(
            lambda n, settings, threads: 600
            + 0.002 * n
            + 12e-6 * threads * (
                block := min(n, 1.4 * n / math.prod(settings.blocks) if settings.blocks else settings.block_size)
            ) ** 2
            + min(4e-6 * n * block, 3000)
        ),
        runtime=scaled(lambda n: 10 + 3e-4 * n),
