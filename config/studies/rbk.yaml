title: Reduced basis kriging
paper: >-
  Pazdernik, Maitra, Nychka and Sain (2018), Reduced basis kriging for big spatial fields,
  Sankhya A 80, 280-300
position: 5

tables:
  cross_validation:
    title: Cross-validated scores on the US stations
    datasets: [us_folds]
    metrics: [rmse, mae, crps, cvg, minutes, peak_mb]

mapped: [us_stations]

figures:
  figure1: "Figure 1. The correlations between knots that imitate a Matérn field of smoothness 1, by equation 10 of the paper."
  figure2: "Figure 2. Estimation time and mean squared prediction error at smoothness 1 and noise variance 0.25. Lines are medians over the replicates, and bands join the quartiles."
  figure3: "Figure 3. Temperature against each covariate, with a regression spline fitted to that covariate alone."
  figure4: "Figure 4. The stations and knots, and the predictions on the elevation grid."
  figure_s1: "Figure S-1. As Figure 2, on both grids, at smoothness 0.5 and noise variance 0."
  figure_s2: "Figure S-2. As Figure 2, on both grids, at smoothness 0.5 and noise variance 0.1."
  figure_s3: "Figure S-3. As Figure 2, on both grids, at smoothness 0.5 and noise variance 0.25."
  figure_s4: "Figure S-4. As Figure 2, on both grids, at smoothness 0.5 and noise variance 0.4."
  figure_s5: "Figure S-5. As Figure 2, on both grids, at smoothness 1 and noise variance 0."
  figure_s6: "Figure S-6. As Figure 2, on both grids, at smoothness 1 and noise variance 0.1."
  figure_s7: "Figure S-7. As Figure 2, on both grids, at smoothness 1 and noise variance 0.25."
  figure_s8: "Figure S-8. As Figure 2, on both grids, at smoothness 1 and noise variance 0.4."
  figure_s9: "Figure S-9. As Figure 2, on both grids, at smoothness 1.5 and noise variance 0."
  figure_s10: "Figure S-10. As Figure 2, on both grids, at smoothness 1.5 and noise variance 0.1."
  figure_s11: "Figure S-11. As Figure 2, on both grids, at smoothness 1.5 and noise variance 0.25."
  figure_s12: "Figure S-12. As Figure 2, on both grids, at smoothness 1.5 and noise variance 0.4."
  figure_s13: "Figure S-13. As Figure 2, on both grids, at smoothness 2 and noise variance 0."
  figure_s14: "Figure S-14. As Figure 2, on both grids, at smoothness 2 and noise variance 0.1."
  figure_s15: "Figure S-15. As Figure 2, on both grids, at smoothness 2 and noise variance 0.25."
  figure_s16: "Figure S-16. As Figure 2, on both grids, at smoothness 2 and noise variance 0.4."

design: &design
  ranges: {0.5: 0.205, 1: 0.137, 1.5: 0.110, 2: 0.095}
  noise_variances: [0, 0.1, 0.25, 0.4]
  grids: [50, 200]
  observations: 300
  knots: [{knots_across: 5}, {knots_across: 9}, {knots_across: 13}]
  bandwidths: &bandwidths
    [0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2.0, 2.1, 2.2, 2.3, 2.4, 2.5]
  full_bandwidth: 1.5
  settings: {domain: [0, 0, 1, 1]}
  seed: 1
  replicates: 100

demo_design:
  <<: *design
  ranges: {1: 0.137}
  noise_variances: [0.25]
  grids: [30]
  bandwidths: [0.5, 1.0, 1.5, 2.0, 2.5]
  replicates: 2

# A ratio is the geometric mean, over the design, of the ratio of medians over the replicates. Where the paper
# gives no figure, the published value is the ratio 1. The margins are for rounding: 0.2 on "about" a bandwidth,
# and 10% on time or MSPE, which is the 5% allowed on an RMSE.
claims:
  reduced_is_faster:
    says: Reduced basis kriging is faster than EM with an identity K.
    measure: Its estimation time over EM's
    dataset: simulation
    margins: [null, 0]
    note: >-
      Given the same eigendecomposition, a step of EM costs as little as an evaluation of the reduced
      likelihood, and that decomposition takes most of the time. The advantage is real against EM by dense
      steps.
  reduced_is_never_slower:
    says: It is at least as fast for any bandwidth.
    measure: The largest such ratio over the knot counts and bandwidths
    dataset: simulation
    margins: [null, 0.1]
    note: >-
      With equal algebra, EM is slightly the quicker at small bandwidths.
  reduced_beats_dense_em:
    says: It is faster than EM that factors a matrix at each step, as the paper's does.
    measure: Its estimation time over that of the dense steps that frk uses, at bandwidth 1.5
    dataset: simulation
    margins: [null, 0]
  identity_is_faster:
    says: An identity K saves time over a full K.
    measure: EM's estimation time with the first over the second
    dataset: simulation
    margins: [null, 0]
  fewer_knots_are_faster:
    says: EM takes less time with fewer knots.
    measure: Its time with the most knots over the fewest
    dataset: simulation
    margins: [0, null]
  reduced_is_robust_to_knots:
    says: The time of reduced basis kriging grows less with the knots than EM's.
    measure: Its growth from the fewest knots to the most, over EM's
    dataset: simulation
    margins: [null, 0]
  fastest_em_bandwidth:
    says: EM is fastest at a bandwidth near 1.
    measure: The bandwidth of least time
    dataset: simulation
    margins: [-0.2, 0.2]
    note: >-
      Our time is nearly flat up to a bandwidth of 1 and rises beyond it, so the place of its minimum means
      little.
  reduced_is_as_accurate:
    says: At a good bandwidth, reduced basis kriging predicts about as well as EM.
    measure: Its MSPE over EM's, at its best bandwidth
    dataset: simulation
    margins: [null, 0.1]
  identity_is_as_accurate:
    says: An identity K predicts at least as well as a full K.
    measure: EM's MSPE with the first over the second
    dataset: simulation
    margins: [null, 0.1]
  identity_wins_with_many_knots:
    says: With many knots it predicts substantially better.
    measure: The same ratio with the most knots
    dataset: simulation
    margins: [null, -0.1]
  best_bandwidth_few_knots:
    says: With 23 knots the best bandwidth is about 1.3.
    measure: The bandwidth of least MSPE
    dataset: simulation
    margins: [-0.2, 0.2]
  best_bandwidth_some_knots:
    says: With 77 knots it is about 1.5.
    measure: The bandwidth of least MSPE
    dataset: simulation
    margins: [-0.2, 0.2]
  best_bandwidth_many_knots:
    says: With 175 knots it is about 2.
    measure: The bandwidth of least MSPE
    dataset: simulation
    margins: [-0.2, 0.2]
  stations:
    says: The US data have 5,030 stations.
    measure: Stations with both extremes observed
    dataset: us_stations
    margins: [0, 0]
  knots:
    says: A triangular lattice within the US has 501 knots.
    measure: Our knots
    dataset: us_stations
    margins: [-25, 25]
  estimation_seconds:
    says: Estimation on the US data takes 4.17 seconds.
    measure: Seconds for the whole fit
    dataset: us_stations
    margins: null
    note: Other hardware and software.
  chosen_bandwidth:
    says: The search on the US data chooses the bandwidth 1.6.
    measure: The bandwidth of least mean standard error
    dataset: us_stations
    margins: [0, 0]
    note: >-
      The criterion is mostly the nugget, which the reduced likelihood fixes poorly. With the nugget from EM
      and one resolution, the choice is close to the paper's.
  chosen_resolutions:
    says: It chooses one resolution.
    measure: The resolutions of least mean standard error
    dataset: us_stations
    margins: [0, 0]
    note: >-
      Further resolutions lower the criterion on our lattices. They barely change the cross-validated error.

datasets:
  us_stations: &stations
    kind: us_stations
    title: US mean temperatures of April 1990
    units: °C
    stations: 5030
    grid_cells: 480000
    seed: 1
    demo: demo_stations
  us_folds: {<<: *stations, folds: 5, demo: demo_folds}

  demo_stations: &demo_stations
    kind: simulated_stations
    title: Demo temperatures on real elevations
    units: °C
    stations: 500
    grid_cells: 2200
    seed: 4
  demo_folds: {<<: *demo_stations, folds: 2}

runs:
  # This lattice was chosen for its number of knots alone.
  - method: rbk
    settings: &paper {knots_across: 40, knot_reach: 0.65, bandwidth: 1.6}

  - method: rbk
    variant: ols_trend
    datasets: [us_folds]
    about: The least-squares splines are added back to the kriged field, as Section 4.2 describes.
    settings: {<<: *paper, trend_fit: ols}

  - method: rbk
    variant: em_identity
    datasets: [us_folds]
    about: The same model, estimated by EM on all the data.
    settings: {<<: *paper, estimator: em_identity}

  - method: rbk
    variant: search
    about: The bandwidth and resolutions are chosen by the paper's criterion, within each training set.
    settings: &search
      <<: *paper
      bandwidth: *bandwidths
      resolutions: [1, 2, 3]
    demo: {bandwidth: [1.0, 1.5, 2.0], resolutions: [1, 2]}

  - method: rbk
    variant: search_em
    datasets: [us_stations]
    about: The same search with the nugget taken from the whole likelihood.
    settings: {<<: *search, estimator: em_identity}

  - method: vecchia
    datasets: [us_folds]
