# Change a key here, or for one run with `--config key=value`. docs/workflow.md explains each.

# The studies that the default target and the demo run. Left out, they are all that have a `position`.
# studies: [heaton, shin]

# Run only these methods, as in `--config methods=nngp,vecchia`. Empty runs them all.
methods: []

# Replicates of each simulation, in place of the papers' 25 (kryging) and 100 (rbk).
replicates: null

# The ZIP of February 2010 AIRS data that Bradley et al. published. Without it, the mirror is searched,
# and failing that the study runs on stand-in data from May 2003.
# airs_zip: path/to/airs.zip

# Seconds after which a fit is stopped, and counts as failed.
time_limit: null
