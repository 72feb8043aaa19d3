def partition_mem_mb(n, settings, threads):
    """The packed factors that are kept for prediction, and a square one on each thread."""
    # Blocks of equal area are unevenly filled.
    block = min(n, 1.4 * n / math.prod(settings.blocks) if settings.blocks else settings.block_size)
    return 600 + 0.002 * n + min(4e-6 * n * block, 3000) + 12e-6 * threads * block**2


use rule fit as fit_partition with:
    wildcard_constraints:
        method="partition",
    threads: threads_for(most=8, rows_each=3_000)
    resources:
        mem_mb=scaled(partition_mem_mb),
        runtime=scaled(lambda n: 10 + 3e-4 * n),
