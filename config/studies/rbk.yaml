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
  claims: >-
    Our measure for each claim that can be judged: a ratio, a bandwidth or a count. With the paper's design, the
    claim holds where ours lies in the shaded range, or for the last two, in the ring.
  figure1: "Figure 1. The correlations between knots that imitate a Matérn field of smoothness 1, by equation 10 of the paper."
  figure2: "Figure 2. The time to estimate and predict, and the mean squared prediction error, at smoothness 1 and noise variance 0.25. Each box is over the replicates. The two at the right run at one bandwidth, and the dotted line is the median of EM with a full K."
  figure3: "Figure 3. Temperature against each covariate, with a regression spline fitted to that covariate alone."
  figure4: "Figure 4. The stations and knots, and the predictions on the elevation grid by the paper's method, variant ols_trend."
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
  settings: {domain: [0, 0, 1, 1], bounded: false}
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
# gives no figure, the published value is the ratio 1. A ratio within 10% of 1 is a tie, which is the 5% allowed
# on an RMSE: "at least as good" survives a tie, and "better" does not. "About" a bandwidth is within 0.2.
# A row without margins counts nowhere.
claims:
  reduced_is_faster:
    says: At the best bandwidths, reduced basis kriging is distinctly faster than EM with an identity K.
    measure: Its time over EM's, at its bandwidths of least MSPE
    dataset: simulation
    margins: [null, -0.1]
  reduced_is_faster_with_few_knots:
    says: This includes the fewest knots.
    measure: The same ratio there alone
    dataset: simulation
    margins: null
    note: It is part of the row above. With so few knots, most of our time is work that all estimators share.
  reduced_is_never_slower:
    says: It is at least as fast for any reasonable bandwidth.
    measure: The largest such ratio over the knot counts and the bandwidths from 1 up
    dataset: simulation
    margins: [null, 0.1]
  em_can_win_at_small_bandwidths:
    says: On the larger grid, EM is occasionally the faster at bandwidths below 1.
    measure: The largest such ratio there
    dataset: simulation
    margins: null
    note: This is the paper's own exception, and no result could refute "occasionally".
  reduced_against_our_em:
    says: (The paper does not race our O(m) EM.)
    measure: The time of reduced basis kriging over that EM's, at bandwidth 1.5
    dataset: simulation
    margins: null
    note: It shows what is left of the advantage when both use one eigendecomposition.
  identity_is_faster:
    says: An identity K saves time over a full K.
    measure: EM's time with the first over the second, at bandwidth 1.5
    dataset: simulation
    margins: [null, -0.1]
  fewer_knots_are_faster:
    says: EM takes less time with fewer knots.
    measure: Its time with the most knots over the fewest
    dataset: simulation
    margins: null
    note: A step costs the cube of the number of knots, so this could hardly fail.
  reduced_is_robust_to_knots:
    says: The time of reduced basis kriging grows less with the knots than EM's.
    measure: Its growth from the fewest knots to the most, over EM's
    dataset: simulation
    margins: [null, -0.1]
  fastest_em_bandwidth:
    says: On the smaller grid, EM is fastest at a bandwidth near 1.
    measure: The bandwidth of least time
    dataset: simulation
    margins: [-0.2, 0.2]
  reduced_is_as_accurate:
    says: At a good bandwidth, reduced basis kriging predicts about as well as EM.
    measure: Its MSPE over EM's, each at its own best bandwidth
    dataset: simulation
    margins: [null, 0.1]
  identity_is_never_less_accurate:
    says: An identity K predicts at least as well as a full K.
    measure: EM's MSPE with the first over the second, at the knot count where that is largest
    dataset: simulation
    margins: [null, 0.1]
  identity_wins_with_many_knots:
    says: With many knots it predicts substantially better.
    measure: The same ratio with the most knots
    dataset: simulation
    margins: [null, -0.1]
  identity_is_as_accurate:
    says: It predicts at least as well over the design as a whole.
    measure: The same ratio over all knot counts
    dataset: simulation
    margins: null
    note: It follows from the two rows above.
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
    margins: null
    note: This checks the input, and the run stops on any other count.
  knots:
    says: A triangular lattice within the US has 501 knots.
    measure: Our knots
    dataset: us_stations
    margins: null
    note: We chose our lattice to have about as many.
  estimation_seconds:
    says: Estimation on the US data takes 4.17 seconds.
    measure: Seconds for the whole fit of variant ols_trend
    dataset: us_stations
    margins: null
    note: Other hardware and software.
  chosen_bandwidth:
    says: The search on the US data chooses the bandwidth 1.6.
    measure: The bandwidth of least mean standard error, by variant search_ols
    dataset: us_stations
    margins: [0, 0]
    note: >-
      The criterion is mostly the nugget, which the reduced likelihood fixes poorly. With the nugget from EM
      (variant search_em) and one resolution, the choice is close to the paper's.
  chosen_resolutions:
    says: It chooses one resolution.
    measure: The resolutions of least mean standard error, by variant search_ols
    dataset: us_stations
    margins: [0, 0]
    note: >-
      Further resolutions lower the criterion on our lattices. With our trend, the search barely changes the
      cross-validated error.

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
    title: RBK, our trend
    counts_as: nothing
    about: >-
      The paper's estimates of the variances, but the splines are fitted by generalised least squares, together
      with the field, and their uncertainty is counted.
    settings: &paper {knots_across: 40, knot_reach: 0.65, bandwidth: 1.6, bounded: false}
    demo: &demo {bounded: false}

  - method: rbk
    variant: ols_trend
    title: RBK, as in the paper
    counts_as: estimated
    about: The least-squares splines are added back to the kriged field, as Section 4.2 describes.
    settings: {<<: *paper, trend_fit: ols}
    demo: {<<: *demo, trend_fit: ols}

  - method: rbk
    variant: em_identity
    title: RBK, our trend
    datasets: [us_folds]
    about: The model of main, estimated by EM on all the data.
    settings: {<<: *paper, estimator: em_identity}

  - method: rbk
    variant: search
    title: RBK, our trend
    about: As main, with the bandwidth and resolutions chosen by the paper's criterion in each training set.
    settings: &search
      <<: *paper
      bandwidth: *bandwidths
      resolutions: [1, 2, 3]
    demo: &demo_search {<<: *demo, bandwidth: [1.0, 1.5, 2.0], resolutions: [1, 2]}

  - method: rbk
    variant: search_ols
    title: RBK, as in the paper
    datasets: [us_stations]
    about: The same search with the paper's trend. The claims about the search are judged by this one.
    settings: {<<: *search, trend_fit: ols}
    demo: {<<: *demo_search, trend_fit: ols}

  - method: rbk
    variant: search_em
    title: RBK, our trend
    datasets: [us_stations]
    about: As search, with the nugget taken from the whole likelihood.
    settings: {<<: *search, estimator: em_identity}

  - method: vecchia
    datasets: [us_folds]
