title: Kryging
paper: >-
  Majumder, Guan, Reich and Saibaba (2022), Kryging: geostatistical analysis of large-scale datasets using
  Krylov subspace methods, Statistics and Computing 32
position: 4

tables:
  table1:
    title: "Table 1: predictions on four grid sizes"
    datasets: &sizes [grid100, grid200, grid300, grid400]
    metrics: &scores [rmse, cvg, minutes, peak_mb]
  table2:
    title: "Table 2: predictions under four covariances, on a 200 × 200 grid"
    datasets: &covariances [short_range, long_range, small_sill, large_sill]
    metrics: *scores
  table3:
    title: "Table 3: predictions from 38,000 scattered points, on three latent grids"
    datasets: [scattered]
    metrics: *scores
  table4:
    title: "Table 4: Kryging on the satellite data"
    datasets: [satellite]
    metrics: &competition [mae, rmse, crps, int, cvg, minutes, cores, peak_mb]
  table5:
    title: "Table 5: the competition's methods on the satellite data, from study heaton"
    datasets: [satellite]
    metrics: *competition
    from_study: heaton
    optional: true
  table6:
    title: "Table 6: RMSE of the parameter estimates on four grid sizes"
    datasets: *sizes
    metrics: &errors [mean_error, variance_error, nugget_error, range_error]
  table7:
    title: "Table 7: RMSE of the parameter estimates under four covariances"
    datasets: *covariances
    metrics: *errors
  table8:
    title: "Table 8: RMSE of the parameter estimates from scattered points"
    datasets: [scattered]
    metrics: *errors

figures:
  figure1: "Figure 1. The satellite data, the training data, and Kryging's predictions and standard errors. Grey cells have no value."
  orders: "Table 4 as a picture, which the paper does not have: the scores on the satellite data against the order k."

datasets:
  # The three simulation studies of the Kryging paper, each with 5% held out.
  grid100: &field
    kind: sampled_field
    title: 100 × 100
    units: ""
    cells_across: 100
    rows: 9500
    sites: 500
    mean: 44.49
    variance: 3
    nugget: 0.5
    range: 0.1
    seed: 100
    replicates: 25
    demo: demo_grid
  grid200: &field200 {<<: *field, title: 200 × 200, cells_across: 200, rows: 38000, sites: 2000, seed: 200, demo: null}
  grid300: {<<: *field200, title: 300 × 300, cells_across: 300, rows: 85500, sites: 4500, seed: 300}
  grid400: {<<: *field200, title: 400 × 400, cells_across: 400, rows: 152000, sites: 8000, seed: 400}
  short_range: {<<: *field200, title: Short range, range: 0.05, seed: 201, demo: demo_short_range}
  long_range: {<<: *field200, title: Long range, range: 0.2, seed: 202}
  small_sill: {<<: *field200, title: Small sill, variance: 1.5, seed: 203}
  large_sill: {<<: *field200, title: Large sill, variance: 6, seed: 204}
  scattered: {<<: *field200, title: Scattered, cells_across: 1000, seed: 1000, demo: demo_scattered}

  demo_grid: &demo_field
    {<<: *field, title: Demo grid, cells_across: 30, rows: 800, sites: 100, replicates: 2, demo: null}
  demo_short_range: {<<: *demo_field, title: Demo short range, range: 0.05, seed: 201}
  demo_scattered: {<<: *demo_field, title: Demo scattered, cells_across: 200, seed: 1000}

runs:
  - method: spde
    datasets: [grid100, grid200, grid300, grid400, short_range, long_range, small_sill, large_sill, scattered]
    settings: {order: 1.5}

  - method: kryging
    datasets: [grid100, grid200, short_range, long_range, small_sill, large_sill]
    sweep: &orders {order: [20, 50, 100, 200]}
    note: &estimated >-
      The parameters maximise Vecchia's likelihood, and the nugget is added exactly to the bootstrap variance.
      The published rows are those of the starting values, whose nugget is too small, as variant as_run shows.

  # On the larger problems, main runs only at the order that the paper recommends.
  - method: kryging
    datasets: [grid300, grid400]
    sweep: {order: [50]}
    note: *estimated

  - method: kryging
    variant: as_run
    datasets: [grid100, grid200, grid300, grid400, short_range, long_range, small_sill, large_sill]
    sweep: *orders
    settings: &as_run {estimator: start, start_ranges: [0.05], exact_nugget: false, unresolved_variance: false}
    about: &starts >-
      The parameters stay at the authors' starting values: nine tenths of the sample variance in the field,
      one tenth in the nugget, and a range of a twentieth of the diagonal. The published range errors equal
      the distances from that start to the truth. The bootstrap simulates the noise, as in the paper.
    note: &varying >-
      The starting values follow each replicate's sample variance, so coverage varies widely from one
      replicate to the next.

  - method: kryging
    datasets: [scattered]
    sweep: {grid: [200, 300, 400], order: [50]}
    note: *estimated

  - method: kryging
    variant: as_run
    datasets: [scattered]
    sweep: {grid: [200, 300, 400], order: [20, 50, 100]}
    settings: *as_run
    about: *starts
    note: *varying

  # The paper does not record its mean model. A linear trend is the competition's usual one.
  - method: kryging
    datasets: [satellite]
    sweep: &satellite_orders {order: [50, 100, 200, 300]}
    settings: {trend: linear}
    note: >-
      The covariance maximises Vecchia's likelihood, since the paper's profile objective has no minimum. Its
      range is shorter and its nugget smaller than the authors' starting values, which variant as_run keeps.

  - method: kryging
    variant: as_run
    datasets: [satellite]
    sweep: *satellite_orders
    settings: {trend: constant, estimator: start, exact_nugget: false, unresolved_variance: false}
    about: >-
      On the satellite data, the authors' starting values with the range chosen among their four suggestions by
      five-fold cross-validation. The start and the mean model behind their Table 4 are not recorded.
    note: >-
      The published start is not recorded, and cross-validation barely separates the three longer ranges, so
      ours may differ from it. At low order the scores depend strongly on that choice.
