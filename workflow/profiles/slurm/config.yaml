# ./reproduce --profile workflow/profiles/slurm
# docs/cluster.md says what to change for your cluster.
executor: slurm
jobs: 200
keep-going: true
latency-wait: 60
# Downloads and other local rules run where Snakemake does.
local-cores: 2

# The most that ONE job may ask for, so no more than a node has. Neither limits the run as a whole.
# Left out, they would be those of the login node.
cores: 32
resources:
  mem_mb: 64000

# workflow/rules/cluster.smk gives the second attempt twice the memory and time, and the third three times.
retries: 2

# For a rule that declares none.
default-resources:
  mem_mb: 1000
  runtime: 30

# Jobs of a few seconds share a submission.
groups:
  split: splits
  compile: kernels
  fit_rbk: rbk_fits
  basis_design: design_batches
  score: scores
  method_notebook: notebooks
group-components:
  splits: 16
  kernels: 10
  rbk_fits: 8
  design_batches: 16
  scores: 32
  notebooks: 10
