title: Beyond the competition
paper: Our own study, on the data of Heaton et al. (2019) and the canopy data of the R package spNNGP

tables:
  masks:
    title: Scores under three more cloud masks
    datasets: &masks [satellite_flipped_x, satellite_flipped_y, satellite_turned]
    metrics: [mae, rmse, crps, int, cvg]

figures: {}

runs:
  - method: frk
    datasets: *masks
    settings: {functions: 560, variogram_width: 0.016, max_iterations: 100, trend: linear, tolerance: 0.02}
  - method: gapfill
    datasets: *masks
    settings: {shifts: compact, window_radius: 2, min_observed: 2, min_images: 4, min_reference: 3}
  - method: latticekrig
    datasets: *masks
    settings: {levels: 4, smoothness: 0.1, margin: 5, trend: linear, nodes: 40, kappa: 2.5}
  - method: lagp
    datasets: *masks
    settings: {neighbors: 50, start_neighbors: 6, candidates: 1000, global_points: 100, standardize: false, local_nugget: false}
  - method: mra
    datasets: *masks
    settings: {levels: 9, knots_per_side: 8, knot_placement: edges, trend: linear}
  - method: nngp
    datasets: *masks
    settings: {neighbors: 15, criterion: crps, holdouts: 5, holdout_share: 0.2, trend: linear, variance_prior: [2, 6.5], range: [0.142857, 0.133333, 0.125, 0.117647, 0.111111], nugget_ratio: [1.53846e-06, 3.96154e-05, 7.76923e-05, 0.000115769, 0.000153846]}
  - method: partition
    datasets: *masks
    settings: {blocks: [5, 5], basis: [4, 4], basis_radius: 1.38646, nugget_share: [0.01, 1], trend_uncertainty: false, trend: linear}
  - method: predictive_process
    datasets: *masks
    settings: {modified: false, knots: [16, 16], range_bounds: [0.0333333, 1.6666667], trend: linear, variance_prior: [2, 5], nugget_prior: [2, 0.0001]}
  - method: spde
    datasets: *masks
    settings: {trend: linear, order: 1.5, range_prior: [0.46275, 0.8048], variance_prior: [16, 1.386], nugget_prior: [1, 5.0e-05], unresolved_variance: false}
  - method: tapering
    datasets: *masks
    settings: {trend: linear, estimator: variogram, taper_range: 0.2, max_lag: 0.236}
  - method: periodic_embedding
    datasets: *masks
    settings: {trend: linear, expansion: 1.2, bandwidth: 0.019338, max_filter_range: 10.04, tolerance: 0.05, simulations: 50, burn_in: 20, max_iterations: 180}
  - method: nngp_response
    datasets: *masks
    settings: {neighbors: 15, range_bounds: [0.0333333, 1.666667], trend: linear, variance_prior: [2, 5], nugget_prior: [2, 0.0001]}
  - method: kryging
    datasets: *masks
    settings: {trend: linear, order: 200}
