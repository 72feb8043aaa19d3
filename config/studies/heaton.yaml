title: The Heaton competition
paper: >-
  Heaton et al. (2019), A case study competition among methods for analyzing large spatial data,
  Journal of Agricultural, Biological and Environmental Statistics 24, 398-425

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
  figure1: "Figure 1. The full and the training data. Grey cells have no value."
  figure2: "Figure 2. Scores on the simulated data by distance to the nearest training cell, for the five competitors with the least RMSE here."
  figure3: "Figure 3. The same on the satellite data, with FRK added as a low-rank method."
  simulated_mean: The simulated data, with the gaps filled by each method.
  simulated_sd: Each method's standard deviation on the simulated data.
  simulated_error: Each method's errors on the simulated data.
  satellite_mean: The satellite data, with the gaps filled by each method.
  satellite_sd: Each method's standard deviation on the satellite data.
  satellite_error: Each method's errors on the satellite data.

runs: []
