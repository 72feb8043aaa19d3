title: Beyond the competition
paper: Our own study, on the data of Heaton et al. (2019) and the canopy data of the R package spNNGP
position: 6

tables:
  satellite:
    title: Further runs on the satellite data
    datasets: [satellite]
    metrics: &timed [mae, rmse, crps, int, cvg, minutes, cores, peak_mb]
  simulated:
    title: Further runs on the simulated data
    datasets: [simulated]
    metrics: *timed
  masks:
    title: Scores under three more cloud masks
    datasets: &masks [satellite_flipped_x, satellite_flipped_y, satellite_turned]
    metrics: [mae, rmse, crps, int, cvg]
  bcef:
    title: Scores on the canopy data
    datasets: [bcef]
    metrics: *timed
  competition:
    title: The competition's methods, from study heaton
    datasets: [satellite, simulated]
    metrics: *timed
    from_study: heaton
    optional: true
  kryging:
    title: Kryging and our form of it on the satellite data, from study kryging
    datasets: [satellite]
    metrics: *timed
    from_study: kryging
    optional: true

figures:
  accuracy_time: >-
    Accuracy against time on the satellite data. A solid line joins the runs of one method as its main setting
    varies, and the dashed steps are the best score of these runs within a given time.
  ranking: >-
    Scores on the satellite data with 95% block-bootstrap intervals (left), and each method's paired
    difference from the leader (right).
  masks: How far each method's CRPS is behind the leader's under each cloud mask, with 95% intervals.
  ingredients: >-
    The change from isotropic Vecchia, with paired 95% intervals. Left of the line is better. Each variant
    named plus adds to the one above it.
  calibration: >-
    How often central intervals hold the test values, less how often they should, for the methods with the
    least CRPS on the satellite data.
  maps: The satellite data, and the predictions, errors and standard deviations of isotropic Vecchia and of auto.
  bcef: The canopy heights with their held-out flight strips, the leader's predictions there, and the ranking.

runs:
  - method: auto

  # The moved masks, with the satellite settings and draws of studies heaton and kryging. Partition and
  # metakriging are the slowest, and are left out. FRK keeps all its functions, since its authors' deletion
  # follows the published mask.
  - method: frk
    datasets: *masks
    draws: 10
    settings: &frk
      functions: 560
      bounded: false
      origin: random
      variogram_width: 0.016
      max_iterations: 100
      trend: linear
      tolerance: 0.02
  - method: gapfill
    datasets: *masks
    settings: {shifts: compact, window_radius: 2, min_observed: 2, min_images: 4, min_reference: 3}
  - method: latticekrig
    datasets: *masks
    settings: &latticekrig {levels: 4, smoothness: 0.1, margin: 5, trend: linear, nodes: 40, kappa: 2.5}
  - method: lagp
    datasets: *masks
    draws: 3
    settings: &lagp
      neighbors: 50
      start_neighbors: 6
      candidates: 1000
      global_points: 100
      standardize: false
      local_nugget: false
  - method: mra
    datasets: *masks
    settings: &mra {levels: 9, knots_per_side: 8, knot_placement: edges, trend: linear}
  - method: nngp
    datasets: *masks
    settings: &nngp
      neighbors: 15
      criterion: crps
      holdouts: 5
      holdout_share: 0.2
      trend: linear
      variance_prior: [2, 6.5]
      range: [0.142857, 0.133333, 0.125, 0.117647, 0.111111]
      nugget_ratio: [1.53846e-06, 3.96154e-05, 7.76923e-05, 0.000115769, 0.000153846]
  - method: predictive_process
    datasets: *masks
    settings: &predictive_process
      modified: false
      knots: [16, 16]
      range_bounds: [0.0333333, 1.6666667]
      trend: linear
      variance_prior: [2, 5]
      nugget_prior: [2, 0.0001]
  - method: spde
    datasets: *masks
    settings: &spde
      trend: linear
      order: 1.5
      range_prior: [0.46275, 0.8048]
      variance_prior: [16, 1.386]
      nugget_prior: [1, 5.0e-05]
      unresolved_variance: false
  - method: tapering
    datasets: *masks
    settings: {trend: linear, estimator: variogram, taper_range: 0.2, max_lag: 0.236}
  - method: periodic_embedding
    datasets: *masks
    draws: 3
    settings:
      trend: linear
      expansion: 1.2
      bandwidth: 0.019338
      max_filter_range: 10.04
      tolerance: 0.05
      simulations: 50
      burn_in: 20
      max_iterations: 180
  - method: nngp_response
    datasets: *masks
    settings:
      neighbors: 15
      range_bounds: [0.0333333, 1.666667]
      trend: linear
      variance_prior: [2, 5]
      nugget_prior: [2, 0.0001]
  - method: kryging
    variant: profile
    counts_as: estimated
    datasets: *masks
    settings: {trend: constant, order: 200, estimator: profile, exact_nugget: false, unresolved_variance: false}
  - method: kryging
    title: Kryging + Vecchia (ours)
    counts_as: nothing
    datasets: *masks
    settings: {trend: linear, order: 200}

  # Isotropic Vecchia, the baseline. On the competition's own data it comes from study heaton.
  - method: vecchia
    datasets: [satellite_flipped_x, satellite_flipped_y, satellite_turned, bcef]
    settings: {neighbors: 25, trend: linear}

  - method: vecchia
    variant: nearest
    datasets: &clouds [satellite, satellite_flipped_x, satellite_flipped_y, satellite_turned]
    about: Takes joint prediction away from the baseline, so each site is kriged from its nearest data alone.
    settings: {neighbors: 25, trend: linear, prediction: nearest}
    demo: {prediction: nearest}

  - method: vecchia
    variant: anisotropy
    datasets: *clouds
    about: Adds a rotated ellipse to the baseline.
    settings: &anisotropy {neighbors: 25, trend: linear, anisotropy: true}
    demo: *anisotropy

  - method: vecchia
    variant: plus_smoothness
    datasets: *clouds
    about: Estimates the Matérn smoothness as well.
    settings: &smoothness {<<: *anisotropy, smoothness: null}
    demo: *smoothness

  - method: vecchia
    variant: plus_second_scale
    datasets: *clouds
    about: Adds a second covariance to that, with its own range, ellipse and smoothness.
    settings: &two_scales {<<: *smoothness, scales: 2}
    demo: *two_scales

  - method: vecchia
    variant: plus_nonstationarity
    datasets: *clouds
    about: Lets the variance and ellipse of the shorter scale change from place to place as well.
    settings: &local {<<: *two_scales, stationary: false}
    demo: *local

  - method: vecchia
    variant: true_covariance
    datasets: [simulated]
    about: >-
      Stands for kriging with the true covariance: the parameters are fixed at those that made the data, and
      there are 60 neighbours.
    settings: &truth {neighbors: 60, trend: constant, variance: 16.40771, range: 1.3333333, nugget: 0.05}
    demo: *truth

  # The canopy data: the methods that take seconds there with their defaults. Tree cover is a covariate.
  # The defaults of frk and rbk are bounded in gaps, which their papers' are not, so each runs in both forms.
  - {method: nngp, datasets: [bcef]}
  - method: frk
    title: Bounded FRK (ours)
    counts_as: nothing
    datasets: [bcef]
    draws: 10
    settings: {origin: random}
  - method: frk
    variant: unbounded
    counts_as: estimated
    datasets: [bcef]
    draws: 10
    settings: {origin: random, bounded: false}
  - {method: rbk, title: Bounded RBK (ours), counts_as: nothing, datasets: [bcef]}
  - {method: rbk, variant: unbounded, counts_as: estimated, datasets: [bcef], settings: {bounded: false, trend_fit: ols}}

  # Each fast method's main setting, for accuracy against time. The rest stay as in study heaton.
  - method: vecchia
    variant: sweep
    datasets: [satellite]
    settings: {trend: linear}
    sweep: {neighbors: [5, 10]}
    demo: {neighbors: 5}
  - {method: nngp, variant: sweep, datasets: [satellite], settings: *nngp, sweep: {neighbors: [5, 10]}}
  - {method: lagp, variant: sweep, datasets: [satellite], draws: 3, settings: *lagp, sweep: {neighbors: [10, 20]}}
  - {method: mra, variant: sweep, datasets: [satellite], settings: *mra, sweep: {knots_per_side: [2, 4]}}
  - {method: latticekrig, variant: sweep, datasets: [satellite], settings: *latticekrig, sweep: {levels: [2, 3]}}
  - method: frk
    variant: sweep
    datasets: [satellite]
    draws: 10
    settings: {<<: *frk, omit_finest: [-94.5, 36.5, -90, 39]}
    sweep: {functions: [150, 1200]}
  - method: predictive_process
    variant: sweep
    datasets: [satellite]
    settings: *predictive_process
    sweep: {knots: [36, 100]}
  - method: tapering
    variant: sweep
    datasets: [satellite]
    settings: {trend: linear, estimator: variogram, max_lag: 0.236}
    sweep: {neighbors: [100]}
  # A sweep takes whole numbers only. These meshes have a vertex to about every 4 and 2 cells.
  - {method: spde, variant: sweep_mesh4, datasets: [satellite], settings: {<<: *spde, spacing: 0.04, cutoff: 0.03}}
  - {method: spde, variant: sweep_mesh2, datasets: [satellite], settings: {<<: *spde, spacing: 0.02, cutoff: 0.015}}
