title: The Heaton competition
paper: >-
  Heaton et al. (2019), A case study competition among methods for analyzing large spatial data,
  Journal of Agricultural, Biological and Environmental Statistics 24, 398-425
position: 1

tables:
  table2:
    title: "Table 2: scores on the simulated data"
    datasets: [simulated]
    metrics: &metrics [mae, rmse, crps, int, cvg, minutes, cores, peak_mb]
  table3:
    title: "Table 3: scores on the satellite data"
    datasets: [satellite]
    metrics: *metrics

figures:
  published: >-
    Our scores, with everything estimated in the run. Where the data are the paper's, a ring marks the published
    score. Lower is better, but coverage (CVG) should be 0.95.
  figure1: "Figure 1. The full and the training data. Grey cells have no value."
  figure2: "Figure 2. Scores on the simulated data by distance to the nearest training cell, for the five competitors with the least RMSE here."
  figure3: "Figure 3. The same on the satellite data, with FRK added as a low-rank method."
  spde_profile: >-
    SPDE on the satellite data at fixed ranges, with the variance and the nugget estimated at each. The
    published width is the interval score of the simulated row.
  simulated_mean: The simulated data, with the gaps filled by each method.
  simulated_sd: Each method's standard deviation on the simulated data.
  simulated_error: Each method's errors on the simulated data.
  satellite_mean: The satellite data, with the gaps filled by each method.
  satellite_sd: Each method's standard deviation on the satellite data.
  satellite_error: Each method's errors on the satellite data.

runs:
  # Of 560 functions, the authors' deletion in the north-east leaves about the paper's 475.
  - method: frk
    draws: 10
    settings:
      functions: 560
      bounded: false
      origin: random
      omit_finest: [-94.5, 36.5, -90, 39]
      variogram_width: 0.016
      max_iterations: 100
    by_dataset:
      simulated: {trend: constant, tolerance: 0.1}
      satellite: {trend: linear, tolerance: 0.02}
    demo: {bounded: false, origin: random}
    note: &lattice >-
      The authors' random mesh of centres was not kept, so lattices of about the same size stand in for it.
      The scores turn on where the centres fall, as the range of the draws shows.

  - method: frk
    variant: as_run
    about: >-
      The published scores use the standard deviation of the noise-free field, which is what the FRK package
      returns. The test values include measurement error, so main adds it.
    rescore: main
    score_sd: latent_sd
    note: *lattice

  - method: frk
    variant: next_lattice
    about: >-
      A slightly finer lattice, centred on the data. It is a single placement, so read it against the range of
      main's draws.
    settings:
      functions: 580
      bounded: false
      omit_finest: [-94.5, 36.5, -90, 39]
      variogram_width: 0.016
      max_iterations: 100
    by_dataset:
      simulated: {trend: constant, tolerance: 0.1}
      satellite: {trend: linear, tolerance: 0.02}
    note: A single placement of a lattice with more functions than the paper's.

  # The shifts and window of the authors' program. The paper's text has shifts: axes, min_observed: 25.
  - method: gapfill
    settings: {shifts: compact, window_radius: 2, min_observed: 2, min_images: 4, min_reference: 3}

  # The authors' centre weights, 4 + kappa², are 4.4 and 10.25.
  - method: latticekrig
    settings: {levels: 4, smoothness: 0.1, margin: 5, trend: linear}
    by_dataset:
      simulated: {nodes: 30, kappa: 0.632456}
      satellite: {nodes: 40, kappa: 2.5}

  # As the authors ran it: uncentred values, and the global stage's nugget kept in the local fits.
  - method: lagp
    draws: 3
    settings:
      neighbors: 50
      start_neighbors: 6
      candidates: 1000
      global_points: 100
      standardize: false
      local_nugget: false
    note: >-
      The global stage rests on a random design whose seed was not recorded. It sets the nugget of every local
      fit, and with it the width of the intervals.

  # The authors' priors and kernel, in the units of the data. Their decay is uniform from 0.3 to 30.
  - method: metakriging
    settings:
      subsets: 30
      variance_prior: [2, 2]
      nugget_prior: [2, 0.1]
      range_bounds: [0.0333333, 3.3333333]
      coefficient_variance: 1000
      atom_units: raw
    by_dataset:
      simulated: {trend: constant}
      satellite: {trend: linear}
    demo: {subsets: 4}
    note: >-
      The authors' random subsets were not recorded, and their posteriors come from short chains where ours
      come from quadrature.

  - method: mra
    settings: {levels: 9, knots_per_side: 8, knot_placement: edges, trend: linear}
    note: >-
      Ours fits the trend with the field and estimates an ordinary nugget. The reconstruction as_run, with a
      least-squares trend and the parameters written into the authors' program, comes closer to the published
      row. We infer that these differences are the cause.

  - method: mra
    variant: as_run
    about: >-
      The parameters are typed in from the authors' program, which can also estimate them; which mode gave the
      paper's tables is not recorded. The trend is fitted by least squares, and the standard deviation is that
      of the noise-free field. Their program adds its nugget parameter ε to the diagonal l of each Cholesky
      factor. We converted that by hand to a nugget of 2lε + ε², with l² taken as variance × grid spacing /
      range.
    settings: {levels: 9, knots_per_side: 8, knot_placement: edges, trend: linear, trend_fit: ols}
    by_dataset:
      simulated: {variance: 8.13, range: 0.72, nugget: 0.075}
      satellite: {variance: 5.57, range: 0.12, nugget: 0.013}
    score_sd: latent_sd

  # The authors' grids have five even steps. Simulated: decay 0.5 to 5, nugget 0.01 to 0.1 over 8.5.
  # Satellite: decay 7 to 9, nugget 1e-5 to 1e-3 over 6.5.
  - method: nngp
    settings: {neighbors: 15, criterion: crps, holdouts: 5, holdout_share: 0.2}
    by_dataset:
      simulated:
        trend: constant
        variance_prior: [2, 8.5]
        range: [2.0, 0.615385, 0.363636, 0.258065, 0.2]
        nugget_ratio: [0.00117647, 0.00382353, 0.00647059, 0.00911765, 0.0117647]
      satellite:
        trend: linear
        variance_prior: [2, 6.5]
        range: [0.142857, 0.133333, 0.125, 0.117647, 0.111111]
        nugget_ratio: [1.53846e-06, 3.96154e-05, 7.76923e-05, 0.000115769, 0.000153846]
    demo: {trend: linear}

  # The least nugget share is that of the authors' grid.
  - method: partition
    settings:
      blocks: [5, 5]
      basis: [4, 4]
      basis_radius: 1.38646
      nugget_share: [0.01, 1]
      trend_uncertainty: false
    by_dataset:
      simulated: {trend: constant}
      satellite: {trend: linear}
    demo: {blocks: [3, 2]}
    note: >-
      The authors' criterion leaves the logarithm out of the log-determinant and so picks a large nugget,
      which smooths the data and narrows the intervals in gaps. The likelihood picks a small one. Variant
      as_run carries out their search.

  # The weights of the field run from 0 to 0.99 in 20 steps, and the ranges from a cell to the diagonal.
  - &partition_as_run
    method: partition
    variant: as_run
    about: >-
      On simulated: The variance, range and nugget come from the authors' grid search, carried out with their
      criterion.
    datasets: [simulated]
    settings: {blocks: [5, 5], basis: [4, 4], basis_radius: 1.38646, trend_uncertainty: false}
    by_dataset: &partition_trends
      simulated: {trend: constant}
      satellite: {trend: linear}
    demo: {blocks: [3, 2], basis: [2, 2], trend: constant}
    procedure:
      name: partition_search
      settings:
        blocks: [5, 5]
        basis: [4, 4]
        basis_radius: 1.38646
        weights: [0, 0.99, 20]
        range_steps: 10
      by_dataset: *partition_trends
      demo: {blocks: [3, 2], basis: [2, 2], weights: [0, 0.99, 5], range_steps: 4}

  - <<: *partition_as_run
    about: >-
      On satellite: As on the simulated data. The published coverage, and no other score, used standard
      deviations a tenth larger, and so does ours.
    datasets: [satellite]
    sd_factor: {cvg: 1.1}

  # The authors' stored predictions come from the plain form on 16 × 16 knots. Their decay is uniform from
  # 0.6 to 30, here and for nngp_response.
  - method: predictive_process
    settings: {modified: false, knots: [16, 16], range_bounds: [0.0333333, 1.6666667]}
    by_dataset:
      simulated: {trend: constant, variance_prior: [2, 10], nugget_prior: [2, 0.01]}
      satellite: {trend: linear, variance_prior: [2, 5], nugget_prior: [2, 0.0001]}
    note: >-
      The authors' update of the decay leaves out the likelihood of the data, so their chain does not target
      this posterior. We have not rerun that chain. The reconstruction as_run suggests that it reached a
      larger variance, which smooths less.

  - method: predictive_process
    variant: as_run
    datasets: [simulated]
    about: >-
      The chain's draws were not kept, so we picked the parameters by hand, with the test scores known. At a
      decay of 0.7 and a nugget of 1, a variance times decay of 50 came nearest to the authors' stored
      predictions among those that we tried.
    settings:
      modified: false
      knots: [16, 16]
      trend: constant
      range: 1.4285714
      variance: 71.428571
      nugget: 1.0

  - method: predictive_process
    variant: as_described
    about: The modified form on 14 × 14 knots, which the paper's text describes.
    settings: {modified: true, knots: [14, 14], range_bounds: [0.0333333, 1.6666667]}
    by_dataset:
      simulated: {trend: constant, variance_prior: [2, 10], nugget_prior: [2, 0.01]}
      satellite: {trend: linear, variance_prior: [2, 5], nugget_prior: [2, 0.0001]}
    note: The published row comes from the plain form on more knots, which is a different model.

  # The authors' priors in the library's terms: their range is 2 / kappa, and their prior is on the sd.
  - method: spde
    settings:
      trend: linear
      order: 1.5
      range_prior: [0.46275, 0.8048]
      variance_prior: [16, 1.386]
      nugget_prior: [1, 5.0e-05]
      unresolved_variance: false
    demo: {trend: linear}
    note:
      simulated: >-
        The authors' scoring takes the CRPS, interval score and coverage of this row from the standard
        deviations of the satellite fit. Doing the same with our satellite fit, in as_run, widens the
        intervals but does not reproduce the row.
      satellite: >-
        Our estimate of the range is shorter than the one that the published scores imply, and predicts less
        well although it fits the training data better. The profile of the likelihood shows both.

  - method: spde
    variant: as_run
    datasets: [simulated]
    about: >-
      The published simulated row pairs that fit's mean with the standard deviations of the satellite fit.
      Both datasets hide the same cells, so fixing the covariance at the satellite estimates gives them.
    settings:
      trend: linear
      order: 1.5
      range_prior: [0.46275, 0.8048]
      variance_prior: [16, 1.386]
      nugget_prior: [1, 5.0e-05]
      unresolved_variance: false
    demo: {trend: linear}
    fixed_from: satellite
    mean_from: main
    note: >-
      Our satellite fit has a shorter range than the published scores imply, so the intervals borrowed from it
      are narrower than theirs. The coverage agrees only because both are close to 1, and so explains nothing.

  - method: spde
    variant: long_range
    datasets: [satellite]
    about: >-
      On satellite: The range is fixed by hand near the one that the published interval width implies, and the
      rest is estimated.
    settings:
      trend: linear
      order: 1.5
      range_prior: [0.46275, 0.8048]
      variance_prior: [16, 1.386]
      nugget_prior: [1, 5.0e-05]
      unresolved_variance: false
      range: 0.13
    demo: {trend: linear, range: 0.5}

  - method: spde
    variant: long_range
    datasets: [simulated]
    about: >-
      On simulated: The mean of main with the standard deviations of the satellite fit at that range, whose
      estimates are typed in. The interval score agrees by construction, since the range was read from it.
    settings:
      trend: linear
      order: 1.5
      range_prior: [0.46275, 0.8048]
      variance_prior: [16, 1.386]
      nugget_prior: [1, 5.0e-05]
      unresolved_variance: false
      variance: 18.0
      range: 0.13
      nugget: 0.039
    demo: {trend: linear, range: 0.5}
    mean_from: main

  # max_lag is the longest lag in the authors' variograms: 158 and 18 diagonal steps.
  - method: tapering
    settings: {trend: linear, estimator: variogram}
    by_dataset:
      simulated: {taper_range: 0.25, max_lag: 2.07}
      satellite: {taper_range: 0.2, max_lag: 0.236}
    note:
      simulated: >-
        The published variances come from a variogram that was not halved, so they are doubled and the
        intervals too wide. Ours are narrower and score better. Variant as_run carries out their fit.
      satellite: >-
        The taper returns predictions under the large clouds to the trend, where the errors exceed the sill of
        a short-lag variogram, so the intervals are too narrow there. The published variances were doubled,
        which happened to make up for that, as variant as_run shows.

  # Each parameter has the authors' start, lower bound and upper bound.
  - method: tapering
    variant: as_run
    about: &unhalved >-
      The variance, range and nugget come from the authors' variogram fit, with their lags, starts and bounds.
      It takes the mean squared difference without the factor of one half, which doubles the sill.
    datasets: [simulated]
    settings: {trend: linear, taper_range: 0.25}
    demo: {}
    procedure:
      name: unhalved_variogram
      settings:
        steps: 158
        oblique_steps: 79
        search: &taper_search {range: [0.4, 0.05, 0.5], variance: [8, 7, 14], nugget: [0.1, 0, 2]}
      demo: {steps: 16, oblique_steps: 8, search: *taper_search}

  - method: tapering
    variant: as_run
    about: *unhalved
    datasets: [satellite]
    settings: {trend: linear, taper_range: 0.2}
    procedure:
      name: unhalved_variogram
      settings:
        steps: 18
        search: {range: [0.05, 0.025, 0.3], variance: [8, 3, 14], nugget: [0.1, 0, 1]}

  # The authors' bandwidth is 2 pi / sqrt(n), and their bound on the filter is a range of exp(3) / 2 cells.
  - method: periodic_embedding
    draws: 3
    settings:
      trend: linear
      expansion: 1.2
      bandwidth: 0.019338
      max_filter_range: 10.04
      tolerance: 0.05
      simulations: 50
    by_dataset:
      simulated: {burn_in: 30, max_iterations: 170}
      satellite: {burn_in: 20, max_iterations: 180}

  - method: nngp_response
    settings: {neighbors: 15, range_bounds: [0.0333333, 1.666667]}
    by_dataset:
      simulated: {trend: constant, variance_prior: [2, 10], nugget_prior: [2, 0.01]}
      satellite: {trend: linear, variance_prior: [2, 5], nugget_prior: [2, 0.0001]}
    demo: {trend: linear}

  - method: vecchia
    settings: {neighbors: 25}
    by_dataset:
      simulated: {trend: constant}
      satellite: {trend: linear}
