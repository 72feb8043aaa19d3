def latticekrig_cells(n, settings):
    """Cells of the finest lattice, were the region square."""
    if settings.nodes and settings.levels:
        return ((settings.nodes - 1) * 2 ** (settings.levels - 1)) ** 2
    return 2 * min(n, 50_000)


# Nearly all the time goes to sparse factorisations, which use one thread.
use rule fit as fit_latticekrig with:
    wildcard_constraints:
        method="latticekrig",
    threads: 1
    resources:
        mem_mb=scaled(lambda n, sites, settings: 450 + 4e-3 * n + 0.024 * latticekrig_cells(n, settings)),
        runtime=scaled(lambda n, sites, settings: 5 + 2e-4 * latticekrig_cells(n, settings)),
