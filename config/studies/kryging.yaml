title: Kryging
paper: >-
  Majumder, Guan, Reich and Saibaba (2022), Kryging: geostatistical analysis of large-scale datasets using
  Krylov subspace methods, Statistics and Computing 32
position: 4

tables:
  table1:
    title: "Table 1: predictions by grid size"
    datasets: &sizes [grid100, grid200, grid300, grid400]
    metrics: &scores [rmse, cvg, minutes, peak_mb]
  table2:
    title: "Table 2: predictions by covariance"
    datasets: &covariances [short_range, long_range, small_sill, large_sill]
    metrics: *scores
  table3:
    title: "Table 3: predictions from scattered points, by latent grid"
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
    title: "Table 6: RMSE of the parameter estimates by grid size"
    datasets: *sizes
    metrics: &errors [mean_error, variance_error, nugget_error, range_error]
  table7:
    title: "Table 7: RMSE of the parameter estimates by covariance"
    datasets: *covariances
    metrics: *errors
  table8:
    title: "Table 8: RMSE of the parameter estimates from scattered points"
    datasets: [scattered]
    metrics: *errors

figures:
  published: >-
    Our scores, with everything estimated in the run. Where the data are the paper's, a ring marks the published
    score. Lower is better, but coverage (CVG) should be 0.95.
  figure1: "Figure 1. The satellite data, the training data, and the predictions and standard errors of Kryging with its own estimator. Grey cells have no value."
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
  # The paper's SPDE runs are INLA's, which adds no variance for the field between the mesh's vertices.
  - method: spde
    datasets: [grid100, grid200, grid300, grid400, short_range, long_range, small_sill, large_sill, scattered]
    settings: {order: 1.5, unresolved_variance: false}

  # The paper's method. It runs at every order on the smallest grid, where its steps are longest, and
  # elsewhere at the order that the paper recommends. The paper states no limit on the steps, so ours is the
  # default of its optimiser, MATLAB's fminunc.
  - &paper
    method: kryging
    variant: profile
    counts_as: estimated
    datasets: [grid100]
    sweep: &orders {order: [20, 50, 100, 200]}
    settings:
      estimator: profile
      max_iterations: 400
      start_ranges: [0.05]
      exact_nugget: false
      unresolved_variance: false
    demo: {estimator: profile, max_iterations: 5, start_ranges: [0.05], exact_nugget: false, unresolved_variance: false, order: 50}
    about: >-
      The paper's method: trust-region steps on its profile objective, and its bootstrap, which simulates the
      noise. The start is that of the authors' demonstration: nine tenths of the sample variance in the field,
      one tenth in the nugget, and a range of a twentieth of the diagonal.
    note: &varying >-
      The parameters stay near starting values that follow each replicate's sample variance, so coverage
      varies widely from one replicate to the next.
  - <<: *paper
    datasets: [grid200, grid300, grid400, short_range, long_range, small_sill, large_sill]
    sweep: {order: [50]}
  - <<: *paper
    datasets: [scattered]
    sweep: {grid: [200, 300, 400], order: [50]}

  - &start
    method: kryging
    variant: as_run
    datasets: [grid100, grid200, grid300, grid400, short_range, long_range, small_sill, large_sill]
    sweep: *orders
    settings: {estimator: start, start_ranges: [0.05], exact_nugget: false, unresolved_variance: false}
    about: &no_steps The same as profile with no step taken, so the parameters are the starting values.
    note: *varying
  - <<: *start
    datasets: [scattered]
    sweep: {grid: [200, 300, 400], order: [20, 50, 100]}

  - &ours
    method: kryging
    title: Kryging + Vecchia (ours)
    counts_as: nothing
    datasets: [grid100, grid200, short_range, long_range, small_sill, large_sill]
    sweep: *orders
    demo: {order: 50}
    about: >-
      Our improvement, and the library's default. The covariance maximises Vecchia's likelihood, the mean is
      fitted with the field, the nugget is added exactly to the bootstrap variance, and the field's variation
      between the nodes of the latent grid is counted.
    note: This is not the paper's method, which is variant profile.
  - <<: *ours
    datasets: [grid300, grid400]
    sweep: {order: [50]}
  - <<: *ours
    datasets: [scattered]
    sweep: {grid: [200, 300, 400], order: [50]}

  # The paper does not record its mean model for the satellite data. The authors' demonstration has a constant,
  # and the competition's usual one is a linear trend, so both estimators run with both. Steps are dear here
  # and very short, so their limit is the library's.
  - method: kryging
    variant: profile
    counts_as: estimated
    datasets: [satellite]
    sweep: &satellite_orders {order: [50, 100, 200, 300]}
    settings: &searched {trend: constant, estimator: profile, exact_nugget: false, unresolved_variance: false}
    demo: {estimator: profile, max_iterations: 5, exact_nugget: false, unresolved_variance: false, order: 50}
    about: >-
      On the satellite data, the mean is constant, and five-fold cross-validation chooses the starting range
      among the authors' four suggestions. The start and the mean model behind their Table 4 are not recorded.
    note: &unrecorded >-
      The published start is not recorded, and cross-validation barely separates the three longer ranges, so
      we infer that ours differs from it.

  - method: kryging
    variant: as_run
    datasets: [satellite]
    sweep: *satellite_orders
    settings: {trend: constant, estimator: start, exact_nugget: false, unresolved_variance: false}
    demo: {estimator: start, exact_nugget: false, unresolved_variance: false, order: 50}
    about: *no_steps
    note: *unrecorded

  - method: kryging
    variant: linear_mean
    datasets: [satellite]
    sweep: {order: [200]}
    settings: {<<: *searched, trend: linear}
    about: >-
      The same as profile, with the linear trend that main has on the satellite data. The starting variance
      and nugget are then shares of the smaller variance about that trend.
    note: The mean model behind the published row is not recorded.

  - <<: *ours
    datasets: [satellite]
    sweep: *satellite_orders
    settings: {trend: linear}

  - <<: *ours
    variant: constant_mean
    datasets: [satellite]
    sweep: *satellite_orders
    settings: {trend: constant}
    about: The same as main, with the constant mean of profile in place of a linear trend.
