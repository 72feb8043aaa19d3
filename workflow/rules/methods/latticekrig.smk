# The factorisations can use a second thread, but the rest of the fit would leave it idle.
# The memory allows for a factor in double precision.
use rule fit as fit_latticekrig with:
    wildcard_constraints:
        method="latticekrig",
    threads: 1
    resources:
        # The last term counts the cells of the finest lattice, were the region square.
        mem_mb=scaled(
            lambda n, settings: 450
            + 4e-3 * n
            + (
                0.024 * ((settings.nodes - 1) * 2 ** (settings.levels - 1)) ** 2
                if settings.nodes and settings.levels
                else 0.048 * min(n, 50_000)
            )
        ),
        runtime=scaled(lambda n: 5 + 2e-4 * n),
