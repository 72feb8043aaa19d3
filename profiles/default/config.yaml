# Snakemake reads this by itself, because it stands beside the Snakefile.

# The usual scheduler solves an integer program before every job.
scheduler: greedy
# After a kill, repeat the jobs that were cut short.
rerun-incomplete: true
