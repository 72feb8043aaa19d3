title: Shin's case study
paper: "Shin, Comparing models suggested for large scale spatial statistics: case study"
position: 2

tables:
  table1:
    title: "Table 1: scores on the satellite data with a constant mean"
    datasets: [satellite]
    metrics: [rmse, mae, crps, cvg, minutes, peak_mb]

figures:
  published: >-
    Our scores, with everything estimated in the run. Where the data are the paper's, a ring marks the published
    score. Lower is better.
  figure2: "Figure 2. The data, and each method's predictions and standard errors at the test cells, on shared scales. Grey cells are training data."

runs:
  - method: nngp
    settings: {trend: constant, neighbors: 15}
    note: >-
      The paper does not record its grid or its number of neighbours, so the method finds its own grid. We
      have not found the cause.

  - method: spde
    settings: {trend: constant, order: 2, nugget_prior: [1, 5.0e-05], unresolved_variance: false}
    note: >-
      The paper does not record its mesh or priors. Ours has every training point as a vertex and fills the
      clouds at the same spacing; we infer, but have not tested, that a coarser mesh gave the higher published
      scores.

  - method: frk
    draws: 10
    settings: &frk {functions: 569, trend: constant, variogram_width: 0.016, bounded: false, origin: random}
    demo: {bounded: false, origin: random}
    note: >-
      The paper records only the number of functions. How they extrapolate into the largest cloud turns on
      where their centres fall, as the range of the draws shows.

  - method: frk
    variant: gap_omitted
    about: The finest functions over the largest cloud are left out, as Heaton et al.'s FRK team did.
    draws: 10
    settings: {<<: *frk, omit_finest: [-94.5, 36.5, -90, 39]}
    note: >-
      Without the finest functions over the largest cloud, the scores are lower and vary less among draws.

  # The row that the paper could not finish. It used spLM, whose default is the modified form.
  - method: predictive_process
    settings: {modified: true, knots: [14, 14], trend: constant}
