title: Shin's case study
paper: "Shin, Comparing models suggested for large scale spatial statistics: case study"
position: 2

tables:
  table1:
    title: "Table 1: scores on the satellite data with a constant mean"
    datasets: [satellite]
    metrics: [rmse, mae, crps, cvg, minutes, peak_mb]

figures:
  figure2: "Figure 2. The data, and each method's predictions and standard errors at the test cells, on shared scales. Grey cells are training data."

runs:
  - method: nngp
    settings: {trend: constant, neighbors: 15}
    note: The paper does not record its grid or its number of neighbours, so the method finds its own grid.

  - method: spde
    settings: {trend: constant, order: 2, nugget_prior: [1, 5.0e-05], unresolved_variance: false}
    note: >-
      The paper does not record its mesh or priors. Ours has every training point as a vertex and fills the
      clouds at the same spacing; a coarser mesh is the likely cause of the higher published scores.

  - method: frk
    draws: 10
    settings: &frk {functions: 569, trend: constant, variogram_width: 0.016, bounded: false, origin: random}
    demo: {bounded: false, origin: random}
    note: >-
      The paper records only the number of functions. Fine functions at the edge of the largest cloud
      extrapolate wildly, by an amount that depends on where their centres fall; the variant gap_omitted
      removes them.

  - method: frk
    variant: gap_omitted
    about: The finest functions over the largest cloud are left out, as Heaton et al.'s FRK team did.
    draws: 10
    settings: {<<: *frk, omit_finest: [-94.5, 36.5, -90, 39]}
    note: Without the finest functions over the largest cloud, the wild extrapolation there is gone.

  # The row that the paper could not finish. It used spLM, whose default is the modified form.
  - method: predictive_process
    settings: {modified: true, knots: [14, 14], trend: constant}
